// The animated map. A closure is a list of blocks of cells: [top, left, bottom, right].
const byId = (id) => document.getElementById(id);
const LAND = [184, 184, 184];
const EMPTY_SEA = [232, 241, 246];
const CLOSED = "#d55e00";
const INK = "#1c2b36";
const SCALE_HEIGHT = 3; // in lines of text, below the sea
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const clamp = (value, count) => Math.max(0, Math.min(count - 1, Math.floor(value)));
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

export class SeaMap {
  constructor(onBlock) {
    this.canvas = byId("sea");
    Object.assign(this, JSON.parse(this.canvas.dataset.sea));
    this.onBlock = onBlock;
    this.cells = new OffscreenCanvas(this.columns, this.rows);
    this.blocks = [];
    this.cursor = [this.rows >> 1, this.columns >> 1];
    this.corner = null; // of the block that is being drawn
    this.film = null;
    this.films = 0;
    this.listen();
    this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    new ResizeObserver(() => this.draw()).observe(byId("frame"));
  }

  // A film without frames means that the next one is being made.
  load(film) {
    this.isWaiting = !film.shades;
    if (film.shades) {
      this.film = { ...film, shades: Uint8Array.from(atob(film.shades), (c) => c.charCodeAt(0)) };
      this.canvas.dataset.films = ++this.films;
      byId("moment").max = film.count - 1;
    }
    this.canvas.dataset.frames = film.count ?? 0;
    this.play(this.isPlaying);
    this.draw();
  }

  wait(share) {
    if (share === this.share) return;
    this.share = share;
    if (this.isWaiting) this.draw();
  }

  close(blocks) {
    this.blocks = blocks;
    this.canvas.dataset.blocks = blocks.length;
    this.draw();
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    clearInterval(this.timer);
    if (!isPlaying || this.isWaiting || !this.film) return;
    this.timer = setInterval(() => {
      if (document.hidden || !this.canvas.offsetParent) return;
      byId("moment").value = (byId("moment").valueAsNumber + 1) % this.film.count;
      this.draw();
    }, Math.max(160, 600 / this.film.perYear));
  }

  listen() {
    const { canvas } = this;
    const cellAt = ({ offsetX, offsetY }) => [
      clamp(offsetY / this.cellHeight, this.rows),
      clamp((offsetX - this.left) / this.cellWidth, this.columns),
    ];
    canvas.addEventListener("pointerdown", (event) => {
      const column = (event.offsetX - this.left) / this.cellWidth;
      const isOnSea = event.offsetY < this.rows * this.cellHeight && column >= 0 && column < this.columns;
      if (!this.canClose || event.button || !isOnSea) return;
      canvas.setPointerCapture(event.pointerId);
      this.corner = this.cursor = cellAt(event);
      this.draw();
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      this.cursor = cellAt(event);
      this.draw();
    });
    canvas.addEventListener("pointerup", () => this.corner && this.finish());
    canvas.addEventListener("keydown", (event) => {
      if (!this.canClose) return;
      if (event.key in ARROWS) {
        const [down, right] = ARROWS[event.key].map((step) => step * (event.shiftKey ? 5 : 1));
        this.cursor = [clamp(this.cursor[0] + down, this.rows), clamp(this.cursor[1] + right, this.columns)];
      } else if (event.key === " " || event.key === "Enter") {
        if (this.corner) this.finish();
        else this.corner = this.cursor;
      } else if (event.key === "Escape") this.corner = null;
      else return;
      event.preventDefault();
      this.draw();
    });
    for (const kind of ["focus", "blur", "pointercancel"]) {
      canvas.addEventListener(kind, () => {
        if (kind !== "focus") this.corner = null;
        this.draw();
      });
    }
    byId("play").addEventListener("click", () => this.play(!this.isPlaying));
    byId("moment").addEventListener("input", () => {
      this.play(false);
      this.draw();
    });
    byId("picture").addEventListener("click", () => {
      Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: "map.png" }).click();
    });
  }

  drawnBlock() {
    const [[a, b], [c, d]] = [this.corner ?? this.cursor, this.cursor];
    return [Math.min(a, c), Math.min(b, d), Math.max(a, c), Math.max(b, d)];
  }

  finish() {
    const block = this.drawnBlock();
    this.corner = null;
    this.onBlock(block);
  }

  draw() {
    const { canvas, rows, columns, aspect } = this;
    const { clientWidth: width, clientHeight: height } = byId("frame");
    if (!width) return;
    const line = parseFloat(getComputedStyle(canvas).fontSize);
    this.cellHeight = Math.min((height - SCALE_HEIGHT * line) / rows, width / columns / aspect);
    this.cellWidth = this.cellHeight * aspect;
    this.left = Math.round((width - columns * this.cellWidth) / 2);
    canvas.dataset.cell = JSON.stringify([this.left, this.cellWidth, this.cellHeight]);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { imageSmoothingEnabled: false, fillStyle: "white", font: `${0.9 * line}px system-ui, sans-serif` });
    pen.fillRect(0, 0, width, height);
    pen.globalAlpha = this.isWaiting && this.film ? 0.4 : 1; // the last film stays until the next comes
    pen.drawImage(this.paintedCells(), this.left, 0, columns * this.cellWidth, rows * this.cellHeight);
    pen.globalAlpha = 1;
    for (const block of this.blocks) this.drawClosed(pen, block);
    if (this.corner || (this.canClose && canvas.matches(":focus-visible"))) {
      this.outline(pen, this.drawnBlock(), INK);
    }
    this.drawScale(pen, width, rows * this.cellHeight + 0.6 * line, line);
  }

  paintedCells() {
    const pen = this.cells.getContext("2d");
    const image = pen.createImageData(this.columns, this.rows);
    const { film } = this;
    let next = film && byId("moment").valueAsNumber * (film.shades.length / film.count);
    for (let cell = 0; cell < this.sea.length; cell++) {
      image.data.set(this.sea[cell] === "0" ? LAND : film ? this.colours[film.shades[next++]] : EMPTY_SEA, 4 * cell);
      image.data[4 * cell + 3] = 255;
    }
    pen.putImageData(image, 0, 0);
    return this.cells;
  }

  place([top, left, bottom, right]) {
    const { cellWidth: width, cellHeight: height } = this;
    return [this.left + left * width, top * height, (right - left + 1) * width, (bottom - top + 1) * height];
  }

  outline(pen, block, colour) {
    for (const [strokeStyle, lineWidth] of [["white", 5], [colour, 2.5]]) {
      Object.assign(pen, { strokeStyle, lineWidth }).strokeRect(...this.place(block));
    }
  }

  // Hatched, so that it is not told by its colour alone.
  drawClosed(pen, block) {
    const [x, y, width, height] = this.place(block);
    const [area, hatching] = [new Path2D(), new Path2D()];
    area.rect(x, y, width, height);
    for (let along = -height; along < width; along += 10) {
      hatching.moveTo(x + along, y + height);
      hatching.lineTo(x + along + height, y);
    }
    pen.save();
    pen.clip(area);
    Object.assign(pen, { strokeStyle: CLOSED, lineWidth: 1.2 }).stroke(hatching);
    pen.restore();
    this.outline(pen, block, CLOSED);
  }

  drawScale(pen, width, y, line) {
    Object.assign(pen, { textBaseline: "top", textAlign: "center", fillStyle: INK });
    if (this.isWaiting || !this.film) {
      const share = this.share ? `: ${Math.round(100 * this.share)}%` : "…";
      return pen.fillText(`Following one replicate${share}`, width / 2, y);
    }
    const { top, units, perYear, firstYear } = this.film;
    const moment = byId("moment").valueAsNumber;
    const month = perYear > 1 ? `, ${MONTHS[Math.floor((12 * (moment % perYear)) / perYear)]}` : "";
    const year = Math.floor(moment / perYear);
    byId("date").textContent = (firstYear ? firstYear + year : `Year ${year + 1}`) + month;
    byId("moment").setAttribute("aria-valuetext", byId("date").textContent);
    const [left, length] = [line, width - 15.5 * line];
    // The shades go by the square root, so the middle is a quarter of the top.
    for (const along of top ? [0, 0.5, 1] : [0]) {
      pen.fillText(short.format(top * along ** 2).replace("K", "k") + (along === 1 ? "+" : ""), left + along * length, y + line);
    }
    pen.textAlign = "left";
    pen.fillText(units, left + length + 2.4 * line, y - 2);
    pen.fillText("in one replicate", left + length + 2.4 * line, y + line);
    const ramp = pen.createLinearGradient(left, 0, left + length, 0);
    for (let shade = 0; shade < 256; shade += 15) ramp.addColorStop(shade / 255, `rgb(${this.colours[shade]})`);
    Object.assign(pen, { fillStyle: ramp }).fillRect(left, y, length, 0.7 * line);
  }
}
