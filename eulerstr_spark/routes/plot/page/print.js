
const SHEET = { width: 700, height: 796, footer: 24 }; // in pixels; it fits A4 and Letter, below the headings
const MOST_SHEETS = 30, PIXELS_BETWEEN_ARROWS = 45, SMALL_ARROW = "M6 0L-5 4.5L-5 -4.5Z";

/** A map for paper. It shows whole trails, whatever the screen shows. */
class Sheet extends MapView {
  halo = "#0000"; // A name must not break the line.

  get width() { return SHEET.width; }
  get height() { return SHEET.height; }

  static of(shown) {
    const canvas = Object.assign(document.createElement("canvas"), { className: "sheet" });
    new Sheet(canvas, () => {}).draw(shown);
    return canvas;
  }

  draw(shown) {
    const [trail, second] = shown, lane = 2.5;
    this.fit(shown);
    this.clear(2.5, SHEET.footer);
    const { pen, width, height } = this;
    pen.save();
    pen.clip(new Path2D(`M0 0H${width}V${height}H0Z`));
    for (const other of trails) if (!shown.includes(other)) this.line(other.points, "#b4b4b4", 1, 0);
    for (const one of shown) this.line(one.points, second ? one.colour : "#000000", 2.2, lane);
    const cell = ([x, y]) => `${Math.round(x / 8)} ${Math.round(y / 8)}`;
    const cells = new Set(second ? [] : this.arrows(trail, lane).map(cell));
    for (const one of shown) this.symbol(this.pixel(one.points[0]), DISC, "#ffffff", "#000000");
    this.cueLabel(trail, 0);
    if (!second) this.distanceMarks(trail, "#000000");
    this.streetNames(shown, 0.3, (pixel) => cells.has(cell(pixel)));
    pen.restore();
    const [pixels, label] = this.scaleBar();
    pen.font = "12px system-ui, sans-serif";
    Object.assign(pen, { fillStyle: "#000000", strokeStyle: "#000000", lineWidth: 1.5 });
    if (METRES_PER_UNIT) {
      pen.stroke(new Path2D(`M2 ${height + 9}v9h${pixels}v-9`));
      pen.fillText(label, 2 + pixels / 2, height + 10);
    }
    pen.textAlign = "right";
    pen.fillText(byId("credit").textContent, width, height + 12);
  }

  /** Draws arrows where a trail runs straight and has none yet. Returns pixels all along it. */
  arrows(trail, lane) {
    const step = Math.max(this.distanceOf(trail, 3), trail.length / 50000), pixels = [];
    for (let at = 0; at < trail.length; at += step) pixels.push(this.pixel(trail.place(at)));
    for (let i = 7; i < pixels.length - 2; i++) {
      if (Math.cos(pixels[i + 2][2] - pixels[i - 2][2]) < 0.9 || !this.reserve([pixels[i]])) continue;
      this.symbol(pixels[i], SMALL_ARROW, "#000000", "#0000", lane);
      i += PIXELS_BETWEEN_ARROWS / 3;
    }
    this.taken = [];
    return pixels;
  }
}

/** Puts a map above each trail's cues. If all trails are shown, a map of them all comes first. */
function drawSheets() {
  for (const old of document.querySelectorAll(".sheet")) old.remove();
  const shown = state.trail ? [state.trail] : trails;
  if (!state.trail) byId("cues").prepend(Sheet.of(trails));
  if (shown.length > MOST_SHEETS) return;
  for (const trail of shown) trail.section.querySelector("ol").before(Sheet.of([trail]));
}

onbeforeprint = drawSheets;
matchMedia("print").onchange = (event) => event.matches && drawSheets();
