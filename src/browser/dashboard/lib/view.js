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

/** Counts a page that is being opened, and returns its number. */
export const beginPage = () => ++shown;

/** Returns the number of the latest page, by which slow work can tell that its own page has been left. */
export const pagesShown = () => shown;
