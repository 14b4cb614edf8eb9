// A pane of code. Only the rows near the view are in the document, so a listing may be of any length.

const ROW_HEIGHT = 17;
/** Rows kept on each side of the view; enough for the browser's search to cover most functions. */
const SPARE_ROWS = 400;
const LONGEST_LINE = 2000;

/**
 * A row is `{ line, gutter, className, partner }`, where `partner` is the line's other form, whose
 * differing words are marked. `hooks` gives `tokens(line)`, `isTraced(line)`, `pickedWord()`,
 * `click(line, word)` and `hover(place)`.
 */
class CodePane {
  constructor(id, hooks) {
    Object.assign(this, { node: byId(id), hooks, rows: [], first: 0, end: 0 });
    this.node.addEventListener("scroll", () => this.keepUp());
    this.node.addEventListener("mouseover", (event) =>
      hooks.hover(event.target.closest(".row")?.line?.place),
    );
    this.node.addEventListener("mouseleave", () => hooks.hover(0));
    this.node.addEventListener("click", (event) => {
      const line = event.target.closest(".row")?.line;
      const word = event.target.matches(".value, .label") ? event.target.textContent : null;
      if (line && getSelection().isCollapsed) hooks.click(line, word, this);
    });
  }

  show(rows, emptyNote = "") {
    Object.assign(this, { rows, emptyNote });
    this.draw();
  }

  visibleRange() {
    const top = Math.min(Math.floor(this.node.scrollTop / ROW_HEIGHT), this.rows.length);
    return [top, Math.min(top + Math.floor(this.node.clientHeight / ROW_HEIGHT), this.rows.length)];
  }

  keepUp() {
    const [top, bottom] = this.visibleRange();
    if (top < this.first || Math.min(bottom + 2, this.rows.length) > this.end) this.draw();
  }

  draw() {
    if (this.rows.length === 0) return this.node.replaceChildren(element("p", "note", this.emptyNote));
    const [top, bottom] = this.visibleRange();
    this.first = Math.max(top - SPARE_ROWS, 0);
    this.end = Math.min(bottom + SPARE_ROWS, this.rows.length);
    const sheet = fill(
      element("div", "rows"),
      this.rows.slice(this.first, this.end).map((row) => this.drawRow(row)),
    );
    sheet.style.padding = `${this.first * ROW_HEIGHT}px 0 ${(this.rows.length - this.end + 1) * ROW_HEIGHT}px`;
    this.node.replaceChildren(sheet);
  }

  drawRow({ line, gutter = "", className = "", partner }) {
    const node = element("div", `row ${className}`);
    node.dataset.gutter = gutter;
    if (!line) return node;
    node.line = line;
    node.classList.toggle("traced", this.hooks.isTraced(line));
    const shown =
      line.text.length > LONGEST_LINE ? { ...line, text: line.text.slice(0, LONGEST_LINE) + "…" } : line;
    const tokens = this.hooks.tokens(shown);
    const differs = differingWords(tokens, partner);
    const picked = this.hooks.pickedWord();
    for (const [word, kind] of tokens) {
      const style = classes({ [kind]: kind, differs: differs.has(word), picked: word === picked });
      node.append(style ? element("span", style, word) : word);
    }
    return node;
  }

  markHovered(place) {
    for (const node of this.node.querySelectorAll(".row"))
      node.classList.toggle("hovered", !!place && node.line?.place === place);
  }

  scrollTo(index) {
    this.node.scrollTop = index * ROW_HEIGHT - this.node.clientHeight / 4;
    this.keepUp();
  }

  /** Brings the first row that `wanted` accepts into view, unless one already is. Says if there is any. */
  reveal(wanted) {
    if (this.rows.slice(...this.visibleRange()).some(wanted)) return true;
    const index = this.rows.findIndex(wanted);
    if (index >= 0) this.scrollTo(index);
    return index >= 0;
  }
}

/** The words that `partner` lacks; none if the two lines have little in common. */
function differingWords(tokens, partner) {
  if (!partner) return new Set();
  const theirs = new Set(codeTokens(partner.text).map(([word]) => word));
  const words = tokens.map(([word]) => word).filter((word) => /\w/.test(word));
  const differing = words.filter((word) => !theirs.has(word));
  return new Set(differing.length < words.length ? differing : []);
}
