// Draws each figure with uPlot, from the JSON inside it. Text from the run only ever goes into textContent or a canvas.
(() => {
  "use strict";

  const theme = getComputedStyle(document.documentElement);
  const colour = name => theme.getPropertyValue("--" + name).trim();

  // The styles that a layer can name. The legend's are in page.css.
  const styles = {
    robust: { stroke: colour("robust"), width: 1.5 },
    kalman: { stroke: colour("kalman"), width: 1 },
    lasting: { stroke: colour("good"), width: 1.2 },
    truth: { stroke: colour("truth"), width: 1.3 },
    reference: { stroke: colour("soft"), width: 1, dash: [4, 4] },
    band: { stroke: "transparent", width: 1, fill: colour("robust") + "26" },
    ellipse: { stroke: colour("robust") + "8c", width: 0.8, fill: colour("robust") + "26" },
    fixes: { stroke: colour("soft") + "73", width: 2.5 },
    points: { stroke: colour("robust"), width: 5 },
    chosen: { stroke: colour("good"), width: 10 },
    shrunk: { stroke: colour("kalman"), width: 5 },
    dropped: { stroke: colour("bad"), width: 3 },
  };
  const styleOf = layer => styles[layer.style] ?? styles.robust;

  const digits = (value, count) => String(Number(value.toPrecision(count)));
  // A coordinate far from the origin keeps its millimetres.
  const number = value => Math.abs(value) >= 100 && Math.abs(value) < 1e9 ? String(Number(value.toFixed(3))) : digits(value, 5);
  const withUnit = (text, unit) => unit ? text + " " + unit : text;

  function axis(spec, side) {
    const rule = { stroke: colour("rule"), width: 1 };
    const font = "11.5px system-ui, sans-serif";
    const options = {
      stroke: colour("soft"), grid: rule, ticks: { ...rule, size: 4 }, font, labelFont: font, labelSize: 16,
      label: [spec.label, spec.unit].filter(Boolean).join(", ") || undefined,
      values: (_, splits) => splits.map(value => value == null ? "" : digits(value, 12)),
      size: 26,
    };
    if (side === "y") {
      options.size = (_, values) => Math.max(46, 16 + 7 * Math.max(0, ...(values ?? []).map(text => text.length)));
    }
    if (spec.whole) {
      options.incrs = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap(power => [1, 2, 5].map(step => step * 10 ** power));
    }
    if (spec.ticks) {
      options.splits = (_, __, least, most) => spec.ticks.map(tick => tick.at).filter(at => least <= at && at <= most);
      options.values = (_, splits) => splits.map(at => tickAt(spec, at));
    }
    return options;
  }

  const tickAt = (spec, at) => spec.ticks?.find(tick => tick.at === at)?.label;

  // nearest returns the index of the point of a stroke with the least distance.
  function nearest(stroke, distance) {
    let best = 0;
    for (let i = 1; i < stroke.x.length; i++) {
      if (distance(i) < distance(best)) best = i;
    }
    return best;
  }

  // readAcross gives the heading and rows of the tip for a plot of y against x.
  function readAcross(plot, u) {
    const x = u.posToVal(u.cursor.left, "x");
    let heading;
    const rows = plot.layers.filter(layer => layer.style !== "reference").flatMap(layer => {
      const found = layer.strokes.map(stroke => {
        const i = nearest(stroke, k => Math.abs(stroke.x[k] - x));
        return { x: stroke.x[i], y: stroke.y[i] };
      });
      const pixelsAway = Math.abs(u.valToPos(found[0].x, "x") - u.cursor.left);
      if (layer.shape === "bars" || layer.shape === "dots") {
        if (pixelsAway > 12 || !layer.legend) return [];
      }
      heading = tickAt(plot.x, found[0].x) ?? number(found[0].x);
      return [[layer.legend || plot.y.label, withUnit(found.map(point => number(point.y)).join(" to "), plot.y.unit)]];
    });
    return [heading && plot.x.label + " " + withUnit(heading, plot.x.unit), rows];
  }

  // readMap does so for paths in the plane: the time of the nearest point, and where each path was then.
  function readMap(plot, u) {
    const x = u.posToVal(u.cursor.left, "x"), y = u.posToVal(u.cursor.top, "y");
    const paths = plot.layers.filter(layer => layer.times);
    let time, least = Number.MAX_VALUE;
    for (const { strokes: [stroke], times } of paths) {
      const distance = k => Math.hypot(stroke.x[k] - x, stroke.y[k] - y);
      const i = nearest(stroke, distance);
      if (distance(i) < least) [time, least] = [times[i], distance(i)];
    }
    return [time !== undefined && "time " + number(time) + " s", paths.map(({ legend, strokes: [stroke], times }) => {
      const i = nearest(stroke, k => Math.abs(times[k] - time));
      return [legend, withUnit(number(stroke.x[i]) + ", " + number(stroke.y[i]), plot.x.unit)];
    })];
  }

  function element(tag, text) {
    const made = document.createElement(tag);
    made.textContent = text;
    return made;
  }

  // tip returns the hook that shows the values under the pointer.
  function tip(plot, read) {
    const box = element("div", "");
    box.className = "tip";
    return u => {
      const { left, top } = u.cursor;
      const [heading, rows] = left >= 0 && top >= 0 ? read(plot, u) : [];
      if (!heading) {
        box.remove();
        return;
      }
      box.replaceChildren(element("b", heading), ...rows.map(([name, value]) => element("div", name + ": " + value)));
      u.over.append(box);
      const flips = left > u.over.clientWidth / 2;
      box.style.left = (flips ? left - box.offsetWidth - 12 : left + 12) + "px";
      box.style.top = Math.max(0, Math.min(top + 12, u.over.clientHeight - box.offsetHeight)) + "px";
    };
  }

  // onCanvas lets draw paint inside the plot's area, in the pixels of its canvas.
  function onCanvas(u, draw) {
    u.ctx.save();
    u.ctx.beginPath();
    u.ctx.rect(u.bbox.left, u.bbox.top, u.bbox.width, u.bbox.height);
    u.ctx.clip();
    draw(u.ctx);
    u.ctx.restore();
  }

  // uPlot's own series need a rising x, so paths in the plane are painted by hand.
  const drawPaths = plot => u => onCanvas(u, canvas => {
    for (const layer of plot.layers) {
      const style = styleOf(layer);
      Object.assign(canvas, { strokeStyle: style.stroke, lineWidth: style.width * uPlot.pxRatio, lineCap: "round", lineJoin: "round" });
      canvas.beginPath();
      for (const stroke of layer.strokes) {
        stroke.x.forEach((x, i) => {
          const at = [u.valToPos(x, "x", true), u.valToPos(stroke.y[i], "y", true)];
          if (i === 0 || layer.shape === "dots") canvas.moveTo(...at);
          canvas.lineTo(at[0] + 0.01, at[1]); // A round cap makes a dot of so short a line.
        });
      }
      if (style.fill) {
        canvas.fillStyle = style.fill;
        canvas.fill();
      }
      canvas.stroke();
    }
  });

  // drawMarks shows when each finding of the verdict began.
  const marks = [...document.querySelectorAll("[data-from]")].map(item => Number(item.dataset.from));
  const drawMarks = u => onCanvas(u, canvas => {
    canvas.fillStyle = colour("bad") + "99";
    for (const time of marks) canvas.fillRect(u.valToPos(time, "x", true), u.bbox.top, uPlot.pxRatio, u.bbox.height);
  });

  function seriesOf(layer) {
    const { stroke, width, dash } = styleOf(layer);
    const common = { stroke, spanGaps: true, auto: layer.shape !== "band", points: { show: false } };
    if (layer.shape === "bars") {
      return { ...common, width: 0, fill: stroke, paths: uPlot.paths.bars({ size: [1, width, width] }) };
    }
    if (layer.shape === "dots" || layer.strokes[0].x.length === 1) {
      return { ...common, paths: () => null, points: { show: true, size: Math.max(width, 4), fill: stroke } };
    }
    return { ...common, width, dash };
  }

  // The plots over time zoom together.
  const overTime = [];

  function across(plot, options) {
    const series = [{}], bands = [], tables = [];
    for (const layer of plot.layers) {
      if (layer.shape === "band") bands.push({ series: [series.length + 1, series.length], fill: styleOf(layer).fill });
      for (const stroke of layer.strokes) {
        series.push(seriesOf(layer));
        tables.push([stroke.x, stroke.y]);
      }
    }
    const whole = [plot.x.least, plot.x.most];
    let span = whole;
    // Zoomed in, y fits the lines that are in view.
    function rangeOfY(_, least, most) {
      if (span === whole || least == null || plot.y.log || plot.y.whole) return [plot.y.least, plot.y.most];
      const margin = (most - least) / 3 || Math.abs(most) / 10 || 1e-3;
      return [least - margin, most + margin];
    }
    const group = plot.timed ? overTime : [];
    const zoomAll = to => group.forEach(zoom => zoom(to));
    const u = options.create({
      series, bands, drag: { x: true, y: false }, read: readAcross, draw: plot.timed ? [drawMarks] : [],
      scales: { x: { time: false, range: () => span }, y: { distr: plot.y.log ? 3 : 1, range: rangeOfY } },
      zoom: box => zoomAll(box?.x),
    }, tables.length > 0 ? uPlot.join(tables) : [[]]);
    group.push(to => {
      span = to ?? whole;
      u.setScale("x", { min: span[0], max: span[1] });
    });
    return u;
  }

  function map(plot, options) {
    const whole = { x: [plot.x.least, plot.x.most], y: [plot.y.least, plot.y.most] };
    let view = whole;
    // A metre is as long on one axis as on the other.
    function show(u) {
      const pixels = { x: u.bbox.width, y: u.bbox.height };
      const perPixel = Math.max(...["x", "y"].map(key => (view[key][1] - view[key][0]) / pixels[key]));
      u.batch(() => {
        for (const key of ["x", "y"]) {
          const middle = (view[key][0] + view[key][1]) / 2, half = perPixel * pixels[key] / 2;
          u.setScale(key, { min: middle - half, max: middle + half });
        }
      });
    }
    const scale = key => ({ time: false, auto: false, min: whole[key][0], max: whole[key][1] });
    const u = options.create({
      series: [{}, { paths: () => null, points: { show: false } }], drag: { x: true, y: true }, read: readMap, draw: [drawPaths(plot)],
      scales: { x: scale("x"), y: scale("y") },
      resized: u => queueMicrotask(() => show(u)),
      zoom: box => {
        view = box ?? whole;
        show(u);
      },
    }, [whole.x, whole.y]);
    return u;
  }

  function draw(figure) {
    const plot = JSON.parse(figure.querySelector("script").textContent);
    const holder = figure.querySelector(".plot");
    const size = () => ({ width: holder.clientWidth, height: plot.height });

    function create({ series, bands, scales, drag, read, draw, zoom, resized }, data) {
      function selected(u) {
        const { left, top, width, height } = u.select;
        if (width < 4) return;
        const box = { x: [left, left + width].map(at => u.posToVal(at, "x")), y: [top + height, top].map(at => u.posToVal(at, "y")) };
        u.setSelect({ width: 0, height: 0 }, false);
        if (box.x[1] - box.x[0] > 1e-9 * Math.max(1, Math.abs(box.x[1]))) zoom(box);
      }
      return new uPlot({
        ...size(), series, bands, scales, legend: { show: false }, padding: [8, 14, 0, 0],
        axes: [axis(plot.x, "x"), axis(plot.y, "y")],
        cursor: { drag: { ...drag, setScale: false }, points: { show: false }, y: drag.y, bind: { dblclick: () => () => zoom(null) } },
        hooks: { setSelect: [selected], setCursor: [tip(plot, read)], draw, setSize: resized ? [resized] : [] },
      }, data, holder);
    }

    const u = (plot.square ? map : across)(plot, { create });
    new ResizeObserver(() => u.width !== holder.clientWidth && u.setSize(size())).observe(holder);
  }

  document.querySelectorAll("figure").forEach(draw);
})();
