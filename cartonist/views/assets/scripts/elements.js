// Finding and making elements. Users' text only ever goes in as text nodes.

/** @param {string} id */
export const byId = (id) => byIdAs(id, HTMLElement);

/** @param {string} id */
export const inputById = (id) => byIdAs(id, HTMLInputElement);

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function byIdAs(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page has no ${kind.name} #${id}.`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "style">> & {style?: string}} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * Puts a text in an element, which is hidden while it has none.
 * @param {string} id
 * @param {string} text
 */
export function showText(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

/**
 * The JSON that the server has put in a script element.
 * @param {string} id
 */
export const dataById = (id) => JSON.parse(byId(id).textContent ?? "null");

/** @param {KeyboardEvent} event */
export const isTypedCharacter = (event) => /^\S$/u.test(event.key) && !(event.ctrlKey || event.metaKey);
