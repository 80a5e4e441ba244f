
const WAY_IN = "#9fe0f5";
const SECONDS_PER_CUE = 1.2; // on average, at the normal speed

const sections = document.querySelectorAll("#cues section");
const trails = [...document.querySelectorAll("polyline")].map(
  (polyline, i) => new Trail(polyline, sections[i]),
);
/** The trail is undefined while all are shown, and `cue` is a position among its cues. */
const state = { trail: undefined, distance: 0, cue: 0, isPlaying: false };

document.body.classList.add("ready");
const view = new MapView(document.querySelector("canvas"), drawSoon);
view.listen();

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
  const isCloseUp = trail && !view.isFitted && distance === trail.cueAt[cue];
  view.clear();
  if (trail) {
    for (const other of trails) if (other !== trail) view.line(other.points, OTHER_TRAILS, 2, 0);
    // The stretch of the current cue lies on top, and what has been walked is in full colour.
    view.line(trail.points, `${trail.colour}66`, width, lane);
    view.line(trail.between(0, distance), trail.colour, width, lane);
    // Close up, both ways are long enough to see, and have lanes of their own for a U-turn.
    const [least, side] = isCloseUp ? [view.distanceOf(trail, 20), cue ? 5 : lane] : [0, lane];
    if (isCloseUp && cue) {
      const wayIn = trail.between(Math.min(trail.cueAt[cue - 1], distance - least), distance);
      view.line(wayIn, WAY_IN, 11, side);
      view.line(wayIn, INK, 3, side, [2, 7]);
    }
    const [from, to] = [trail.cueAt[cue], trail.cueAt[cue + 1] ?? trail.length];
    const stretch = trail.between(from, Math.max(to, from + least));
    view.line(stretch, HIGHLIGHT, 11, side);
    view.line(stretch, INK, 3, side);
  } else {
    for (const one of trails) view.line(one.points, one.colour, width, lane);
  }
  for (const one of shown) view.symbol(view.pixel(one.points[0]), DISC, "#ffffff", INK);
  view.reserve([view.pixel(shown[0].points[0])]);
  if (isCloseUp) view.cueLabel(trail, cue);
  if (trail) view.distanceMarks(trail, trail.colour);
  view.streetNames(shown);
  if (trail) view.symbol(view.pixel(trail.place(distance)), ARROW, INK, "#ffffff", lane);
  byId("scale").hidden = !METRES_PER_UNIT;
  const [pixels, label] = view.scaleBar();
  Object.assign(byId("scale"), { textContent: label }).style.width = `${pixels}px`;
}

/** Keeps the trail and the cue in the address, such as `#2-15`, for a reload and for Back. */
function remember() {
  const place = state.trail ? `#${trails.indexOf(state.trail) + 1}-${state.cue + 1}` : "#";
  try {
    history.replaceState(null, "", place);
  } catch {
    // A preview in a sandbox has no history, and Safari limits these calls.
  }
}

function restore() {
  const [trail, cue] = location.hash.slice(1).split("-").map((number) => parseInt(number) - 1);
  choose(trails[trail] ? trail : trails.length === 1 ? 0 : -1);
  if (trails[trail] && cue > 0) moveToCue(cue, true);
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
  for (const heading of document.querySelectorAll("h2")) heading.tabIndex = trail ? -1 : 0;
  if (trail) moveTo(0, 0);
  remember();
}

/** Returns the trail that is shown. If all are, it chooses the first. */
function current() {
  if (!state.trail) choose(0);
  return state.trail;
}

/** Moves the marker, the slider and the cue sheet to a distance from the start. */
function moveTo(wanted, wantedCue, mayScroll = true) {
  const trail = current(), distance = clamp(wanted, 0, trail.length);
  const isAtEnd = distance >= trail.length * (1 - 1e-6);
  const cue = wantedCue ?? (isAtEnd ? trail.cues.length - 1 : lastUpTo(trail.cueAt, distance));
  const row = trail.cues[cue];
  if (!row.hasAttribute("aria-current")) {
    trail.cues[state.cue].removeAttribute("aria-current");
    row.setAttribute("aria-current", "step");
    if (mayScroll) byId("cues").scrollTop = row.offsetTop - byId("cues").clientHeight / 4;
  }
  Object.assign(state, { distance, cue });
  byId("scrub").value = distance;
  const [done, total] = [distance, trail.length].map((at) => (at / units.longSize).toFixed(2));
  byId("progress").textContent = `${done} of ${total} ${units.long}`.trim();
  view.follow(trail.place(distance));
  drawSoon();
}

function moveToCue(wanted, isCloseUp, mayScroll = true) {
  const trail = current(), cue = clamp(wanted, 0, trail.cues.length - 1);
  setPlaying(false);
  moveTo(trail.cueAt[cue], cue, mayScroll);
  if (isCloseUp) view.closeUp(trail, cue);
  if (document.activeElement.matches("li")) trail.cues[cue].focus({ preventScroll: true });
  remember();
}

let frame;
function setPlaying(isPlaying) {
  cancelAnimationFrame(frame);
  if (isPlaying && current().length <= state.distance) moveTo(0);
  if (state.isPlaying && !isPlaying) remember();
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
  trail.cues.forEach((row, cue) => {
    // The list stays where it is, so that a second tap finds the same cue.
    Object.assign(row, { tabIndex: 0, onclick: () => moveToCue(cue, true, false) });
  });
});
byId("choice").hidden = trails.length === 1;
byId("choice").onchange = (event) => choose(Number(event.target.value));
byId("scrub").oninput = (event) => moveTo(Number(event.target.value));
byId("scrub").onchange = remember;
byId("play").onclick = () => setPlaying(!state.isPlaying);
byId("previous").onclick = () => moveToCue(state.cue - 1, isZoomed());
byId("next").onclick = () => moveToCue(state.cue + 1, isZoomed());
byId("closer").onclick = () => zoomAtMarker(2);
byId("farther").onclick = () => zoomAtMarker(0.5);
byId("fit").onclick = () => view.fit(view.fitted);

const isZoomed = () => state.trail && !view.isFitted;

function zoomAtMarker(factor) {
  view.zoom(factor);
  if (state.trail) view.follow(state.trail.place(state.distance));
}

document.onkeydown = (event) => {
  const id = { ArrowLeft: "previous", ArrowRight: "next", "+": "closer", "-": "farther", " ": "play" };
  const isPress = event.key === " " || event.key === "Enter";
  const isOwn = isPress && event.target.matches("button, select");
  const control = isPress && event.target.matches("li, h2") ? event.target : byId(id[event.key]);
  if (!control || isOwn || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  control.click();
};

onhashchange = restore;
restore();
