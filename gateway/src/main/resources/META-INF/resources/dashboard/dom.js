// Builds the page's elements. Strings only ever become text nodes, so nothing from an event can be markup.

const SERIES = 6;

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function find(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) {
    throw new Error(`The page has no #${id}`);
  }
  return found;
}

/** @param {string} id */
export function part(id) {
  return find(id, HTMLElement);
}

/**
 * A cell whose whole text shows on hover.
 * @param {string} text
 */
export function cell(text, className = "") {
  const made = element("td", className, text);
  made.title = text;
  return made;
}

/**
 * A table's one row when it has nothing to list.
 * @param {string} text
 * @param {number} columns
 */
export function remark(text, columns) {
  const only = cell(text, "quiet");
  only.setAttribute("colspan", String(columns));
  return element("tr", "", only);
}

/** @param {{series: string, share: number}[]} segments */
export function bar(segments) {
  const pieces = segments.map(({ series, share }) => {
    const piece = element("span", series);
    piece.style.width = `${100 * share}%`;
    return piece;
  });
  return element("div", "bar", ...pieces);
}

/** Gives each name a colour for as long as the page is open. Those that come late share the last. */
export function palette() {
  /** @type {string[]} */
  const names = [];
  return (/** @type {string} */ name) => {
    if (!names.includes(name) && names.length < SERIES - 1) {
      names.push(name);
    }
    return `series-${names.includes(name) ? names.indexOf(name) : SERIES - 1}`;
  };
}

/**
 * @param {string} id
 * @param {(fields: Record<string, string>) => void} handler
 */
export function onSubmit(id, handler) {
  const form = find(id, HTMLFormElement);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handler(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()])));
  });
}

/**
 * Sets a field's suggestions, unless they are the same, since that would close an open list.
 * @param {string} id
 * @param {string[]} values
 */
export function suggest(id, values) {
  const list = find(id, HTMLDataListElement);
  const wanted = [...new Set(values)].filter(Boolean).sort().slice(0, 200);
  if ([...list.options].map((option) => option.value).join() !== wanted.join()) {
    list.replaceChildren(...wanted.map((value) => new Option(value, value)));
  }
}
