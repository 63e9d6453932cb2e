// The URL's fragment holds what the page shows, so that a view can be bookmarked and shared.

/** Returns the path and the parameters of the current fragment. */
export function current() {
  const [path, query = ''] = location.hash.slice(1).split(/\?(.*)/);
  return { path, params: new URLSearchParams(query) };
}

/**
 * Returns the current fragment with these parameters changed. A value of null removes its parameter.
 * @param {Record<string, string | null>} changes
 */
export function href(changes) {
  const { path, params } = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) params.delete(name);
    else params.set(name, value);
  }
  return `#${path || '/'}${params.size > 0 ? '?' : ''}${params}`;
}

/** Returns the secret of a fragment such as `#token=…`, which names no page. @param {'link' | 'token'} name */
export const secret = (name) => new URLSearchParams(current().path).get(name);

let shown = 0;

/** Marks that a page is being opened, and so that the last has been left. */
export function beginPage() {
  shown += 1;
}

/** Returns a function by which slow work can tell whether the present page is still the latest. */
export function pageWatch() {
  const own = shown;
  return () => own === shown;
}
