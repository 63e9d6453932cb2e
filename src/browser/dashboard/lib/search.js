// This module matches a search with a text, whatever their case, their accents and the order of their words.

/** These letters have no accent that could be taken off, and people type their plain forms all the same. */
const PLAIN_FORMS = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', ı: 'i', ς: 'σ', '’': "'" };

/** @param {string} text */
const folded = (text) =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{Mn}/gu, '')
    .replace(/[^\p{ASCII}]/gu, (letter) => Reflect.get(PLAIN_FORMS, letter) ?? letter);

/**
 * Returns a test for the texts that hold every word of a search.
 * @type {(search: string) => (text: string) => boolean}
 */
export function matcherFor(search) {
  const words = folded(search).split(/\s+/);
  return (text) => {
    const plain = folded(text);
    return words.every((word) => plain.includes(word));
  };
}
