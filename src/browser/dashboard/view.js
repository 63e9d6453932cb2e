// What the page shows is in the URL's fragment, so that it can be kept and shared.

/** The fragment's path, and its parameters. */
export function current() {
  const [path, query = ''] = location.hash.slice(1).split(/\?(.*)/);
  return { path, params: new URLSearchParams(query) };
}

/** The fragment with these parameters changed. Null removes one. @param {Record<string, string | null>} changes */
export function href(changes) {
  const { path, params } = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) params.delete(name);
    else params.set(name, value);
  }
  return `#${path || '/'}${params.size > 0 ? '?' : ''}${params}`;
}
