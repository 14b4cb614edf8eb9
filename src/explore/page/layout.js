// Lays out a control-flow graph in layers (Sugiyama, Tagawa and Toda, "Methods for Visual Understanding of
// Hierarchical System Structures"), with the straight edges of Brandes and Köpf ("Fast and Simple
// Horizontal Coordinate Assignment").
//
// Blocks sit in odd layers. An edge gets a waypoint in each layer that it crosses. A back edge is a chain of
// waypoints from the layer above its target to the layer below its source, so it too leaves a block at the
// bottom and enters at the top, and the layered graph has no cycle.

const GAP = { block: 18, waypoint: 9, layer: 12 };
const ORDERING_SWEEPS = 8;

/** Gives each node (`{ width, height, edges }`) an `x` and `y`, and each edge `isBack` and a `route`. */
function layOut(nodes) {
  rank(nodes);
  const layers = buildLayers(nodes);
  reduceCrossings(layers);
  placeAcross(layers);
  let top = 0;
  for (const layer of layers) {
    const height = greatest(layer.map((item) => item.height));
    for (const item of layer) Object.assign(item, { y: top, bottom: top + height });
    top += height + GAP.layer + Math.min(layer.length, 20);
  }
  return { width: greatest(layers.flat().map((item) => item.x + item.width / 2)), height: top };
}

/** Finds back edges by depth-first search, and puts each node below all its forward predecessors. */
function rank(nodes) {
  const postorder = [];
  const state = new Map();
  for (const root of nodes) {
    const stack = state.has(root) ? [] : [[root, 0]];
    while (stack.length > 0) {
      const frame = stack.at(-1);
      const edge = frame[0].edges[frame[1]++];
      state.set(frame[0], edge ? "open" : "closed");
      if (!edge) postorder.push(stack.pop()[0]);
      else if (!state.has(edge.target)) stack.push([edge.target, 0]);
      else edge.isBack = state.get(edge.target) === "open";
    }
  }
  for (const node of nodes) Object.assign(node, { layer: 1, above: [], below: [] });
  for (const node of postorder.reverse()) {
    for (const { target, isBack } of node.edges)
      if (!isBack) target.layer = Math.max(target.layer, node.layer + 2);
  }
}

/** Adds the waypoints, and orders each layer as a depth-first walk meets it. */
function buildLayers(nodes) {
  const join = (upper, lower) => (upper.below.push(lower), lower.above.push(upper));
  const chain = (first, last) =>
    Array.from({ length: last - first + 1 }, (_, at) => ({
      layer: first + at,
      width: 0,
      height: 0,
      above: [],
      below: [],
    }));
  const joinAll = (items) => items.slice(1).forEach((item, at) => join(items[at], item));
  for (const source of nodes) {
    for (const edge of source.edges) {
      const { target } = edge;
      edge.route = edge.isBack
        ? chain(target.layer - 1, source.layer + 1)
        : chain(source.layer + 1, target.layer - 1);
      joinAll(edge.isBack ? edge.route : [source, ...edge.route, target]);
      if (edge.isBack) {
        join(edge.route[0], target);
        join(source, edge.route.at(-1));
        edge.route.reverse();
      }
    }
  }
  const layers = Array.from({ length: greatest(nodes.map((node) => node.layer)) + 2 }, () => []);
  const pending = [
    ...nodes,
    ...nodes.flatMap((node) => node.edges.flatMap((edge) => edge.route.toReversed())),
  ].reverse();
  while (pending.length > 0) {
    const item = pending.pop();
    if (item.order !== undefined) continue;
    item.order = layers[item.layer].push(item) - 1;
    for (const lower of item.below.toReversed()) pending.push(lower);
  }
  return layers;
}

/** Sorts each layer by the mean position of its neighbours, down and up, and keeps the best order seen. */
function reduceCrossings(layers) {
  const renumber = (layer) => layer.forEach((item, order) => (item.order = order));
  let best = { crossings: countCrossings(layers), layers: layers.map((layer) => [...layer]) };
  for (let sweep = 0; sweep < ORDERING_SWEEPS && best.crossings > 0; sweep++) {
    const side = sweep % 2 ? "above" : "below";
    for (const layer of sweep % 2 ? layers : layers.toReversed()) {
      const centre = (item) => item[side].reduce((sum, other) => sum + other.order, 0) / item[side].length;
      const movable = layer.filter((item) => item[side].length > 0);
      // Ties are broken the other way on later sweeps, to get out of a rut.
      if (sweep % 4 >= 2) movable.reverse();
      movable.sort((first, second) => centre(first) - centre(second)).reverse();
      layer.forEach((item, order) => item[side].length > 0 && (layer[order] = movable.pop()));
      renumber(layer);
    }
    const crossings = countCrossings(layers);
    if (crossings < best.crossings) best = { crossings, layers: layers.map((layer) => [...layer]) };
  }
  best.layers.forEach((layer, at) => renumber((layers[at] = layer)));
}

function countCrossings(layers) {
  let crossings = 0;
  for (const layer of layers) {
    const ends = [];
    for (const item of layer) {
      for (const order of item.below.map((lower) => lower.order).sort((first, second) => first - second)) {
        let at = ends.length;
        while (at > 0 && ends[at - 1] > order) at--;
        crossings += ends.length - at;
        ends.splice(at, 0, order);
      }
    }
  }
  return crossings;
}

/** Aligns in each of four directions, and gives every item the mean of its two middle positions. */
function placeAcross(layers) {
  const items = layers.flat();
  const drafts = [];
  for (const side of ["above", "below"]) {
    for (const sign of [1, -1]) {
      const rows = (side === "above" ? layers : layers.toReversed()).map((layer) =>
        sign > 0 ? layer : layer.toReversed(),
      );
      const positions = compact(rows, alignColumns(rows, side, sign));
      const [left, right] = [-1, 1].map(
        (edge) =>
          edge *
          greatest(
            items.map((item) => edge * sign * positions.get(item) + item.width / 2),
            -Infinity,
          ),
      );
      drafts.push({ positions, sign, left, right });
    }
  }
  const narrowest = drafts.reduce((best, draft) =>
    draft.right - draft.left < best.right - best.left ? draft : best,
  );
  const shift = (draft) => (draft.sign > 0 ? narrowest.left - draft.left : narrowest.right - draft.right);
  for (const item of items) {
    const choices = drafts
      .map((draft) => draft.sign * draft.positions.get(item) + shift(draft))
      .sort((first, second) => first - second);
    item.x = (choices[1] + choices[2]) / 2;
  }
  const overhang = greatest(
    items.map((item) => item.width / 2 - item.x),
    -Infinity,
  );
  for (const item of items) item.x += overhang;
}

/** Puts each item in the column of a median neighbour, crossing no other column. Long edges choose first. */
function alignColumns(rows, side, sign) {
  const columns = new Map();
  const position = (item) => sign * item.order;
  for (const row of rows) {
    const partners = new Map();
    const isInner = (item) =>
      !item.edges &&
      item[side].length === 1 &&
      !item[side][0].edges &&
      item[side][0][side === "above" ? "below" : "above"].length === 1;
    for (const isEligible of [isInner, () => true]) {
      let last = -Infinity;
      row.forEach((item, at) => {
        if (!partners.has(item) && isEligible(item)) {
          const next = partners.get(row.find((later, index) => index > at && partners.has(later)));
          const neighbours = item[side].toSorted((first, second) => position(first) - position(second));
          const medians = [neighbours[(neighbours.length - 1) >> 1], neighbours[neighbours.length >> 1]];
          const fits = (other) =>
            other && position(other) > last && (!next || position(other) < position(next));
          if (medians.some(fits)) partners.set(item, medians.find(fits));
        }
        if (partners.has(item)) last = position(partners.get(item));
      });
    }
    for (const item of row)
      columns.set(item, columns.get(partners.get(item)) ?? { x: 0, after: [], waiting: 0 });
  }
  return columns;
}

/** Packs the columns by longest path, then draws each as near to those after it as it can go. */
function compact(rows, columns) {
  for (const row of rows) {
    row.slice(1).forEach((item, at) => {
      const space = item.edges || row[at].edges ? GAP.block : GAP.waypoint;
      columns.get(row[at]).after.push([columns.get(item), (item.width + row[at].width) / 2 + space]);
      columns.get(item).waiting++;
    });
  }
  const ready = [...new Set(columns.values())].filter((column) => column.waiting === 0);
  for (const column of ready) {
    for (const [next, distance] of column.after) {
      next.x = Math.max(next.x, column.x + distance);
      if (--next.waiting === 0) ready.push(next);
    }
  }
  for (const column of ready.reverse().filter(({ after }) => after.length > 0)) {
    column.x = -greatest(
      column.after.map(([next, distance]) => distance - next.x),
      -Infinity,
    );
  }
  return new Map([...columns].map(([item, column]) => [item, column.x]));
}
