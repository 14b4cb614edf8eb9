// Helpers that build the document. Strings always become text nodes, never markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS(byId("graph").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** Replaces the children of `parent` with any number of nodes; spreading a long list overflows the stack. */
function fill(parent, nodes) {
  const fragment = document.createDocumentFragment();
  for (const node of nodes) fragment.append(node);
  parent.replaceChildren(fragment);
  return parent;
}

const classes = (flags) =>
  Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
const greatest = (numbers, least = 0) => numbers.reduce((first, second) => Math.max(first, second), least);

/** Calls `move` with each step of a drag that starts on `node`, and `click` if the pointer stays put. */
function onDrag(node, move, click = () => {}) {
  node.addEventListener("pointerdown", (start) => {
    let last = start;
    const follow = (event) => {
      if (last === start && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < 4)
        return;
      move(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    };
    const finish = () => {
      removeEventListener("pointermove", follow);
      if (last === start) click(start);
    };
    addEventListener("pointermove", follow);
    addEventListener("pointerup", finish, { once: true });
    start.preventDefault();
  });
}
