// Builds elements. Strings only ever become text nodes, so no key can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Sets lengths such as `width` to shares of the parent. The Content-Security-Policy forbids style
// attributes, but allows this way.
export function place(node, shares) {
  for (const [name, share] of Object.entries(shares)) node.style[name] = `${100 * share}%`;
  return node;
}

// A bar made of [class name, share of the full width] pairs.
export function bar(...pieces) {
  const spans = pieces.map(([name, width]) => place(element("span", name), { width }));
  return element("div", "bar", ...spans);
}

export function tableRow(heading, ...cells) {
  const head = element("th", "", heading);
  head.scope = "row";
  return element("tr", "", head, ...cells.map((cell) => element("td", "", cell)));
}

// Replaces only the children that differ, so that a refresh keeps what the reader has selected.
export function fill(parent, ...children) {
  children.forEach((child, i) => {
    const node = typeof child === "string" ? document.createTextNode(child) : child;
    const old = parent.childNodes[i];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}
