"use strict";
// Reads out the value under the pointer. A series lists [left, top, x, y, label] for each point in
// `data-points`; a map lists its cells, row by row from the top, in `data-grid`.
const REACH = 60;
const marker = document.getElementById("marker");
const readout = document.getElementById("readout");

function nearestPoint(svg, series, at) {
  let best = null;
  let shortest = REACH;
  for (const { name, points } of series) {
    for (const [left, top, x, y, label] of points) {
      const distance = Math.hypot(left - at.x, top - at.y);
      if (distance > shortest) continue;
      shortest = distance;
      const lines = [label ?? name, `${svg.dataset.x}: ${x}`, y != null && `${svg.dataset.y}: ${y}`];
      best = { left, top, lines };
    }
  }
  return best;
}

function cellUnder(svg, grid, at) {
  const { left, top, width, height, columns, cells, xs, ys } = grid;
  const rows = cells.length / columns;
  const column = Math.floor(((at.x - left) / width) * columns);
  const row = Math.floor(((at.y - top) / height) * rows);
  const value = column >= 0 && column < columns ? cells[row * columns + column] : null;
  if (value == null) return null;
  const [across, down] = [(column + 0.5) / columns, (row + 0.5) / rows];
  const along = ([from, to], part) => Number((from + (to - from) * part).toFixed(4));
  return {
    left: left + across * width,
    top: top + down * height,
    lines: [
      `${grid.label}: ${value}`,
      `${svg.dataset.x}: ${along(xs, across)}`,
      `${svg.dataset.y}: ${along(ys, 1 - down)}`,
    ],
  };
}

function show(svg, found) {
  marker.hidden = readout.hidden = !found;
  if (!found) return;
  const { x, y } = new DOMPoint(found.left, found.top).matrixTransform(svg.getScreenCTM());
  readout.textContent = found.lines.filter(Boolean).join("\n");
  const { offsetWidth: width, offsetHeight: height } = readout;
  const left = x + 14 + width > document.documentElement.clientWidth ? x - 14 - width : x + 14;
  const top = y + 14 + height > innerHeight ? y - 14 - height : y + 14;
  Object.assign(marker.style, { left: `${x}px`, top: `${y}px` });
  Object.assign(readout.style, { left: `${Math.max(left, 0)}px`, top: `${top}px` });
}

for (const svg of document.querySelectorAll("figure > svg")) {
  const series = [...svg.querySelectorAll("[data-points]")].map((group) => ({
    name: group.dataset.name,
    points: JSON.parse(group.dataset.points),
  }));
  const grid = JSON.parse(svg.querySelector("[data-grid]")?.dataset.grid ?? "null");
  svg.addEventListener("pointermove", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    show(svg, grid ? cellUnder(svg, grid, at) : nearestPoint(svg, series, at));
  });
  svg.addEventListener("pointerleave", () => show(svg, null));
}
addEventListener("scroll", () => show(null, null));
