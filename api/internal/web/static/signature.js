// The pad on which a receipt is signed. Its strokes go into the hidden field beside it.

// Skipping shorter moves keeps a signature far below the server's limit of points.
const shortestMove = 2;

const clamp = (value, most) => Math.round(Math.min(Math.max(value, 0), most));

function pointOn(pad, event) {
  const box = pad.getBoundingClientRect();
  return [
    clamp(((event.clientX - box.left) * pad.width) / box.width, pad.width),
    clamp(((event.clientY - box.top) * pad.height) / box.height, pad.height),
  ];
}

function draw(pad, from, to) {
  const pen = Object.assign(pad.getContext("2d"), { lineWidth: 3, lineCap: "round", strokeStyle: "#141e5a" });
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.stroke();
}

document.addEventListener("pointerdown", (down) => {
  const pad = down.target.closest(".signature canvas");
  if (!pad || !down.isPrimary || down.button !== 0) return;
  const field = pad.parentElement.querySelector("input");
  const stroke = [pointOn(pad, down)];
  const strokes = [...JSON.parse(field.value || "[]"), stroke];
  const lifted = new AbortController();
  const follow = (type, listener) =>
    pad.addEventListener(type, (event) => event.pointerId === down.pointerId && listener(event), { signal: lifted.signal });

  pad.setPointerCapture(down.pointerId);
  draw(pad, stroke[0], stroke[0]);
  follow("pointermove", (move) => {
    const [from, to] = [stroke.at(-1), pointOn(pad, move)];
    if (Math.hypot(to[0] - from[0], to[1] - from[1]) < shortestMove) return;
    stroke.push(to);
    draw(pad, from, to);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    follow(type, () => {
      lifted.abort();
      field.value = JSON.stringify(strokes);
    });
  }
});

document.addEventListener("click", ({ target }) => {
  const signature = target.closest("[data-clear-signature]")?.form.querySelector(".signature");
  if (!signature) return;
  const pad = signature.querySelector("canvas");
  pad.getContext("2d").clearRect(0, 0, pad.width, pad.height);
  signature.querySelector("input").value = "";
});
