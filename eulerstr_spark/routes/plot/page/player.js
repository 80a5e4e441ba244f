
const ARROW = "M11 0L-8 8L-4 0L-8 -8Z", DISC = "M-6 0a6 6 0 0 0 12 0a6 6 0 0 0 -12 0";
const SECONDS_PER_CUE = 1.2; // on average, at the normal speed

const sections = document.querySelectorAll("#cues section");
const trails = [...document.querySelectorAll("polyline")].map(
  (polyline, i) => new Trail(polyline, sections[i]),
);
/** The trail is undefined while all are shown, and `cue` is a position among its cues. */
const state = { trail: undefined, distance: 0, cue: 0, isPlaying: false };

document.body.classList.add("ready");
const view = new MapView(document.querySelector("canvas"), drawSoon);

let isDrawPending = false;
function drawSoon() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function draw() {
  isDrawPending = false;
  const { trail, distance, cue } = state, shown = trail ? [trail] : trails;
  const cues = shown.reduce((sum, one) => sum + one.cues.length, 0);
  const isCrowded = (view.width * view.height * (view.scale / view.fittedScale) ** 2) / cues < 1500;
  const width = isCrowded ? 1.8 : 3, lane = 0.8 * width;
  view.clear();
  if (trail) {
    for (const other of trails) if (other !== trail) view.line(other.points, OTHER_TRAILS, 2, 0);
    // The stretch of the current cue lies on top, and what has been walked is in full colour.
    const stretch = trail.between(trail.cueAt[cue], trail.cueAt[cue + 1] ?? trail.length);
    view.line(trail.points, `${trail.colour}66`, width, lane);
    view.line(trail.between(0, distance), trail.colour, width, lane);
    view.line(stretch, HIGHLIGHT, 11, lane);
    view.line(stretch, INK, 3, lane);
  } else {
    for (const one of trails) view.line(one.points, one.colour, width, lane);
  }
  for (const one of shown) view.symbol(one.points[0], DISC, "#ffffff", INK);
  view.reserve([view.pixel(shown[0].points[0])]);
  if (trail) view.distanceMarks(trail);
  view.streetNames(shown);
  if (trail) view.symbol(trail.place(distance), ARROW, INK, "#ffffff", lane);
  drawScaleBar();
}

function drawScaleBar() {
  const metresPerPixel = Number(document.body.dataset.metresPerUnit) / view.scale;
  const bar = byId("scale"), longest = 120 * metresPerPixel;
  bar.hidden = !longest;
  if (!longest) return;
  const [name, size] =
    longest < units.longSize ? [units.short, units.shortSize] : [units.long, units.longSize];
  const number = roundDown(longest / size);
  bar.textContent = `${format(number, 3)} ${name}`;
  bar.style.width = `${(number * size) / metresPerPixel}px`;
}

/** Shows one trail, or all of them for -1. */
function choose(index) {
  const trail = trails[index];
  setPlaying(false);
  state.trail?.cues[state.cue].removeAttribute("aria-current");
  Object.assign(state, { trail, distance: 0, cue: 0 });
  byId("choice").value = index;
  document.body.classList.toggle("overview", !trail);
  document.body.style.setProperty("--trail", trail?.colour ?? INK);
  for (const one of trails) one.section.hidden = trail !== undefined && one !== trail;
  Object.assign(byId("scrub"), { max: (trail ?? trails[0]).length, value: 0 });
  byId("progress").textContent = "";
  view.fit(trail ? [trail] : trails);
  if (trail) moveTo(0, 0);
}

/** Returns the trail that is shown. If all are, it chooses the first. */
function current() {
  if (!state.trail) choose(0);
  return state.trail;
}

/** Moves the marker, the slider and the cue sheet to a distance from the start. */
function moveTo(wanted, wantedCue) {
  const trail = current(), distance = clamp(wanted, 0, trail.length);
  const isAtEnd = distance >= trail.length * (1 - 1e-6);
  const cue = wantedCue ?? (isAtEnd ? trail.cues.length - 1 : lastUpTo(trail.cueAt, distance));
  const row = trail.cues[cue];
  if (!row.hasAttribute("aria-current")) {
    trail.cues[state.cue].removeAttribute("aria-current");
    row.setAttribute("aria-current", "step");
    byId("cues").scrollTop = row.offsetTop - byId("cues").clientHeight / 4;
  }
  Object.assign(state, { distance, cue });
  byId("scrub").value = distance;
  const [done, total] = [distance, trail.length].map((at) => (at / units.longSize).toFixed(2));
  byId("progress").textContent = `${done} of ${total} ${units.long}`.trim();
  view.follow(trail.place(distance));
  drawSoon();
}

function moveToCue(wanted) {
  const trail = current(), cue = clamp(wanted, 0, trail.cues.length - 1);
  setPlaying(false);
  moveTo(trail.cueAt[cue], cue);
}

let frame;
function setPlaying(isPlaying) {
  cancelAnimationFrame(frame);
  if (isPlaying && current().length <= state.distance) moveTo(0);
  state.isPlaying = isPlaying;
  byId("play").setAttribute("aria-pressed", isPlaying);
  let before;
  const advance = (now) => {
    const { trail, distance } = state, seconds = Math.min((now - (before ?? now)) / 1000, 0.25);
    const speed = (Number(byId("speed").value) * trail.length) / trail.cues.length / SECONDS_PER_CUE;
    before = now;
    moveTo(distance + speed * seconds);
    if (state.distance < trail.length) frame = requestAnimationFrame(advance);
    else setPlaying(false);
  };
  if (isPlaying) frame = requestAnimationFrame(advance);
}

trails.forEach((trail, index) => {
  const heading = trail.section.querySelector("h2");
  byId("choice").add(new Option(heading.textContent, index));
  trail.section.style.setProperty("--trail", trail.colour);
  heading.onclick = () => choose(index);
  trail.section.querySelector("ol").onclick = (event) =>
    moveToCue(trail.cues.indexOf(event.target.closest("li")));
});
byId("choice").hidden = trails.length === 1;
byId("choice").onchange = (event) => choose(Number(event.target.value));
byId("scrub").oninput = (event) => moveTo(Number(event.target.value));
byId("play").onclick = () => setPlaying(!state.isPlaying);
byId("previous").onclick = () => moveToCue(state.cue - 1);
byId("next").onclick = () => moveToCue(state.cue + 1);
byId("closer").onclick = () => zoomAtMarker(2);
byId("farther").onclick = () => zoomAtMarker(0.5);
byId("fit").onclick = () => view.fit(view.fitted);

function zoomAtMarker(factor) {
  view.zoom(factor);
  if (state.trail) view.follow(state.trail.place(state.distance));
}

document.onkeydown = (event) => {
  const id = { ArrowLeft: "previous", ArrowRight: "next", "+": "closer", "-": "farther", " ": "play" };
  const isTaken = event.target.matches(event.key === " " ? "button, select" : "select");
  if (!(event.key in id) || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  byId(id[event.key]).click();
};

choose(trails.length === 1 ? 0 : -1);
