"use strict";

const INK = "#222222", PAPER = "#f8f9fa", OTHER_TRAILS = "#d5d9de", HIGHLIGHT = "#ffd84d";
const ARROW = "M11 0L-8 8L-4 0L-8 -8Z", DISC = "M-6 0a6 6 0 0 0 12 0a6 6 0 0 0 -12 0";
const MOST_NAMES = 80, MOST_ZOOM = 2000, CLOSE_METRES = 200;
const METRES_PER_UNIT = Number(document.body.dataset.metresPerUnit); // 0 if there is no scale

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Returns the position of the last of the sorted values that is at most `value`, or 0. */
function lastUpTo(values, value) {
  let low = 0, high = values.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Rounds a positive number down to 1, 2 or 5 times a power of ten. */
function roundDown(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * ([5, 2].find((digit) => digit * power <= number) ?? 1);
}

const units = (() => {
  const [long, longSize, short, shortSize] = document.body.dataset.units.split(",");
  return { long, short, longSize: Number(longSize), shortSize: Number(shortSize) };
})();
const format = (number, digits) => number.toLocaleString("en", { maximumFractionDigits: digits });

/** One walk: its points, the distance at each, and its cues. */
class Trail {
  constructor(polyline, section) {
    const numbers = (name) => polyline.getAttribute(name).split(" ").map(Number);
    const xy = numbers("points");
    this.at = numbers("data-at");
    this.points = this.at.map((_, i) => [xy[2 * i], xy[2 * i + 1]]);
    this.length = this.at[this.at.length - 1];
    const spans = this.points.slice(1).map(([x, y], i) => [x - xy[2 * i], y - xy[2 * i + 1]]);
    this.drawnLength = spans.reduce((sum, span) => sum + Math.hypot(...span), 0) || 1;
    this.colour = polyline.getAttribute("stroke");
    this.section = section;
    this.cues = [...section.querySelectorAll("li")];
    this.cueAt = this.cues.map((cue) => Number(cue.dataset.at));
    this.streets = this.cues
      .map((cue, i) => [cue.querySelector("bdi")?.textContent, this.cueAt[i], this.cueAt[i + 1]])
      .filter(([name]) => name && !/^\(.*\)$/.test(name))
      .sort((a, b) => b[2] - b[1] - (a[2] - a[1]));
  }

  /** Returns the point at a distance from the start, and the direction there. */
  place(distance) {
    const i = Math.min(lastUpTo(this.at, distance), this.at.length - 2);
    const [[x, y], [nextX, nextY]] = [this.points[i], this.points[i + 1]];
    const share = clamp((distance - this.at[i]) / (this.at[i + 1] - this.at[i] || 1), 0, 1);
    return [x + share * (nextX - x), y + share * (nextY - y), Math.atan2(nextY - y, nextX - x)];
  }

  /** Returns the points between two distances from the start. */
  between(from, to) {
    const inner = this.points.slice(lastUpTo(this.at, from) + 1, lastUpTo(this.at, to) + 1);
    return [this.place(from), ...inner, this.place(to)];
  }
}

/** A map on a canvas. It calls `changed` when it has to be drawn again. */
class MapView {
  halo = PAPER;

  constructor(canvas, changed) {
    Object.assign(this, { canvas, changed, pen: canvas.getContext("2d"), x: 0, y: 0, scale: 1 });
  }

  /** Lets a mouse and fingers pan and zoom. */
  listen() {
    const { canvas, changed } = this;
    const pointers = new Map();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const from = pointers.get(event.pointerId), to = [event.offsetX, event.offsetY];
      if (!from) return;
      const other = [...pointers.values()].find((place) => place !== from);
      const reach = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      pointers.set(event.pointerId, to);
      this.pan((to[0] - from[0]) / pointers.size, (to[1] - from[1]) / pointers.size);
      if (other) this.zoom(reach(to) / reach(from), (to[0] + other[0]) / 2, (to[1] + other[1]) / 2);
    };
    canvas.ondblclick = (event) => this.zoom(2, event.offsetX, event.offsetY);
    const onWheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), event.offsetX, event.offsetY);
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    new ResizeObserver(() => (this.isFitted ? this.fit(this.fitted) : changed())).observe(canvas);
  }

  get width() { return this.canvas.clientWidth; }
  get height() { return this.canvas.clientHeight; }

  fit(trails) {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of trails.flatMap((trail) => trail.points)) {
      [left, right] = [Math.min(left, x), Math.max(right, x)];
      [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
    }
    const room = (pixels, extent) => Math.max(0.9 * pixels - 24, 1) / Math.max(extent, 100);
    this.scale = Math.min(room(this.width, right - left), room(this.height, bottom - top));
    Object.assign(this, { x: (left + right) / 2, y: (top + bottom) / 2 });
    Object.assign(this, { fitted: trails, fittedScale: this.scale, isFitted: true });
    this.changed();
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y -= down / this.scale;
    this.isFitted = false;
    this.changed();
  }

  /** Zooms by a factor, and keeps the pixel (x, y) in its place. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(-right, -down);
    this.scale = clamp(this.scale * factor, this.fittedScale / 16, this.fittedScale * MOST_ZOOM);
    this.pan(right, down);
  }

  /** Puts a cue's junction in the middle. It comes closer if the junction before or after is near. */
  closeUp(trail, cue) {
    const [x, y] = trail.place(trail.cueAt[cue]), side = Math.min(this.width, this.height);
    const gaps = [cue - 1, cue].map((i) => trail.cueAt[i + 1] - trail.cueAt[i] || Infinity);
    const span = clamp(5 * Math.min(...gaps), CLOSE_METRES / 4, CLOSE_METRES);
    const close = METRES_PER_UNIT ? (side * METRES_PER_UNIT) / span : 3 * this.fittedScale;
    const chosen = this.scale === this.closeScale ? 0 : this.scale; // The user's own zoom stays.
    this.closeScale = Math.min(close, this.fittedScale * MOST_ZOOM);
    Object.assign(this, { x, y, scale: Math.max(chosen, this.closeScale), isFitted: false });
    this.changed();
  }

  /** Pans as little as brings a point well into view. */
  follow([x, y]) {
    if (this.isFitted) return;
    const [across, down] = [0.25 * this.width / this.scale, 0.25 * this.height / this.scale];
    this.x = clamp(this.x, x - across, x + across);
    this.y = clamp(this.y, y - down, y + down);
  }

  /** Starts a new picture, by default at the screen's resolution and with no room below it. */
  clear(ratio = devicePixelRatio, footer = 0) {
    const { width, height } = this;
    Object.assign(this.canvas, { width: width * ratio, height: (height + footer) * ratio });
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { lineCap: "round", lineJoin: "round" });
    Object.assign(this.pen, { textAlign: "center", textBaseline: "middle" });
    this.pixel = ([x, y, angle]) => [
      (x - this.x) * this.scale + width / 2, (y - this.y) * this.scale + height / 2, angle,
    ];
    this.shows = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
    this.taken = [];
  }

  /** Draws a line `lane` pixels to the right of its points, so that both ways of a street show. */
  line(points, colour, width, lane, dashes = []) {
    const pixels = [];
    for (const [x, y] of points.map(this.pixel)) {
      const last = pixels[pixels.length - 1];
      if (!last || Math.hypot(x - last[0], y - last[1]) > 1.5) pixels.push([x, y]);
    }
    const normals = pixels.slice(1).map(([x, y], i) => {
      const [dx, dy] = [x - pixels[i][0], y - pixels[i][1]], span = Math.hypot(dx, dy);
      return [-dy / span, dx / span];
    });
    if (!normals.length) return;
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    pixels.forEach(([x, y], i) => {
      const [ax, ay] = normals[i - 1] ?? normals[i], [bx, by] = normals[i] ?? normals[i - 1];
      const mitre = 1 + ax * bx + ay * by;
      const shifts = mitre > 0.5 ? [[(ax + bx) / mitre, (ay + by) / mitre]] : [[ax, ay], [bx, by]];
      for (const [dx, dy] of shifts) this.pen.lineTo(x + lane * dx, y + lane * dy);
    });
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).stroke();
    this.pen.setLineDash([]);
  }

  /** Fills and outlines an SVG path at a pixel, turned in its direction. */
  symbol([x, y, angle], path, fill, outline, lane = 0) {
    const shape = new Path2D(path);
    this.pen.save();
    this.pen.translate(x, y);
    this.pen.rotate(angle ?? 0);
    this.pen.translate(0, lane);
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: outline, lineWidth: 3 }).stroke(shape);
    this.pen.fill(shape);
    this.pen.restore();
  }

  /** Reserves the room around these pixels for a label, unless some of it is taken or unseen. */
  reserve(pixels) {
    const isNear = ([x, y]) => this.taken.some(([u, v]) => Math.hypot(x - u, y - v) < 18);
    if (!pixels.every(this.shows) || pixels.some(isNear)) return false;
    this.taken.push(...pixels);
    return true;
  }

  /** Writes text on a plate with round ends, whose middle is at a pixel. */
  plate([x, y], text, colour, radius) {
    const half = Math.min(this.pen.measureText(text).width, this.width - 2 * radius) / 2;
    const [end, arc] = [half - 3, `a${radius} ${radius} 0 0 1 0 `];
    const outline = `M${-end} ${-radius}H${end}${arc}${2 * radius}H${-end}${arc}${-2 * radius}`;
    this.symbol([x, y], outline, colour, "#ffffff");
    Object.assign(this.pen, { fillStyle: "#ffffff" }).fillText(text, x, y + 0.5, 2 * half);
  }

  /** Writes a cue's words at its junction, on the side that neither of its two ways takes. */
  cueLabel(trail, cue) {
    const at = trail.cueAt[cue], [x, y] = this.pixel(trail.place(at));
    if (!this.shows([x, y])) return;
    const text = trail.cues[cue].querySelector("span").textContent.trim();
    this.pen.font = "bold 14px system-ui, sans-serif";
    const half = Math.min(this.pen.measureText(text).width / 2 + 12, this.width / 2);
    const reach = this.distanceOf(trail, 6);
    const ways = Array.from({ length: 61 }, (_, i) => this.pixel(trail.place(at + (i - 30) * reach)));
    const covered = ([u, v]) =>
      ways.filter(([a, b]) => Math.abs(a - u) < half + 8 && Math.abs(b - v) < 22).length;
    const [u, v] = [-34, 34, -60, 60]
      .flatMap((down) => [0, half + 12, -half - 12].map((right) => [x + right, y + down]))
      .map(([a, b]) => [clamp(a, half, this.width - half), clamp(b, 14, this.height - 14)])
      .sort((one, other) => covered(one) - covered(other))[0];
    for (let t = -half; t <= half; t += 10) this.taken.push([u + t, v]);
    for (const [right, down] of [[20, 0], [-20, 0], [0, 20], [0, -20]]) {
      this.taken.push([x + right, y + down]);
    }
    this.plate([u, v], text, INK, 12);
  }

  /** Returns about how far along a trail so many pixels lead. */
  distanceOf(trail, pixels) {
    return (pixels / this.scale) * (trail.length / trail.drawnLength);
  }

  /** Returns the pixels of a scale bar of a round length, and its label. */
  scaleBar() {
    const metresPerPixel = METRES_PER_UNIT / this.scale, longest = 120 * metresPerPixel;
    const [name, size] =
      longest < units.longSize ? [units.short, units.shortSize] : [units.long, units.longSize];
    const number = roundDown(longest / size);
    return [(number * size) / metresPerPixel, `${format(number, 3)} ${name}`];
  }

  /** Writes round distances beside a trail, clear of its junctions, as the zoom has room. */
  distanceMarks(trail, colour) {
    const corners = trail.points.map(this.pixel).filter(this.shows);
    const zoom = this.scale / this.fittedScale;
    const count = clamp((zoom * Math.sqrt(this.width * this.height)) / 90, 2, 1000);
    const least = units.long ? 0.1 : 1, total = trail.length / units.longSize;
    const interval = Math.max(roundDown(total / count || 1), Math.min(least, roundDown(total || 1)));
    this.pen.font = "bold 11px system-ui, sans-serif";
    for (let number = interval; number < total; number += interval) {
      const [x, y, angle] = this.pixel(trail.place(number * units.longSize));
      if (!this.shows([x, y])) continue;
      const text = format(number, 6), half = this.pen.measureText(text).width / 2 + 5;
      const isClear = ([u, v]) =>
        !corners.some(([a, b]) => Math.abs(a - u) < half + 5 && Math.abs(b - v) < 13);
      const spot = [1, -1, 1.6, -1.6]
        .map((side) => [x - side * (half + 11) * Math.sin(angle), y + side * 19 * Math.cos(angle)])
        .find((pixel) => isClear(pixel) && this.reserve([pixel]));
      if (!spot) continue;
      Object.assign(this.pen, { strokeStyle: colour, lineWidth: 1 });
      this.pen.stroke(new Path2D(`M${x} ${y}L${spot}`));
      this.plate(spot, text, colour, 8);
    }
  }

  /**
   * Writes each street's name once, beside the longest stretch of it that has room. The `shortest`
   * stretch to get a name is a share of that name's width. A name avoids pixels that are `onRoute`.
   */
  streetNames(trails, shortest = 0.8, onRoute = () => false) {
    const written = new Set(), pen = this.pen;
    pen.font = "12px system-ui, sans-serif";
    for (const trail of trails) {
      for (const [name, from, to] of trail.streets) {
        if (written.has(name) || written.size === MOST_NAMES) continue;
        const places = [0.5, 0.25, 0.75, 0.1, 0.9]
          .map((share) => this.pixel(trail.place(from + share * (to - from))))
          .filter(this.shows);
        if (!places.length) continue;
        const [start, end] = [from, to].map((at) => this.pixel(trail.place(at)));
        const width = pen.measureText(name).width;
        if (Math.hypot(end[0] - start[0], end[1] - start[1]) < shortest * width) continue;
        const labels = [-14, 14].flatMap((down) => places.map(([x, y, ahead]) => {
          const angle = Math.atan(Math.tan(ahead)), spots = [];
          const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
          for (let t = -width / 2; t < width / 2 + 6; t += 6) {
            spots.push([x + t * cos - down * sin, y + t * sin + down * cos]);
          }
          const frame = [cos, sin, -sin, cos, x, y];
          return { frame, down, spots, hidden: spots.filter(onRoute).length };
        }));
        const label = labels.sort((a, b) => a.hidden - b.hidden).find((a) => this.reserve(a.spots));
        if (!label) continue;
        written.add(name);
        pen.save();
        pen.transform(...label.frame);
        Object.assign(pen, { fillStyle: INK, strokeStyle: this.halo, lineWidth: 4 });
        pen.strokeText(name, 0, label.down);
        pen.fillText(name, 0, label.down);
        pen.restore();
      }
    }
  }
}
