// Draws each canvas[data-chart] from the JSON in the element that its data-from names.
// charts.py makes that JSON. Lines differ in dash as well as in colour.

const INK = "#14293d";
const BLUE = "#1f63b5";
const PURPLE = "#8345a8";
const RED = "#c0261d";
const GREY = "#8796a5";
const PALE = "#dfe6ee";

// The options of an axis of amounts, and of an axis of shares.
const compact = new Intl.NumberFormat("en", {
  notation: "compact",
  maximumSignificantDigits: 3,
});
const amounts = { ticks: { callback: (value) => compact.format(value) } };
const percentages = { ticks: { callback: (value) => `${+(100 * value).toFixed(1)}%` } };

/** Return a dataset that is drawn as a line. `more` overrides its options. */
function line(label, data, colour, more = {}) {
  return {
    type: "line",
    label,
    data,
    borderColor: colour,
    backgroundColor: colour,
    borderWidth: 1.6,
    pointRadius: 0,
    pointStyle: "line",
    ...more,
  };
}

/** Return a dataset that is drawn as bars. `more` adds to its options. */
function bars(label, data, colour, more = {}) {
  return {
    type: "bar",
    label,
    data,
    backgroundColor: colour,
    pointStyle: "rect",
    ...more,
  };
}

/** Return a chart's configuration, with `dates` along it and `y` as its other axis. */
function byDate(dates, datasets, y, plugins = []) {
  const x = {
    grid: { display: false },
    ticks: { maxRotation: 0, autoSkipPadding: 30, align: "start" },
  };
  return { data: { labels: dates, datasets }, options: { scales: { x, y } }, plugins };
}

/** Return a plugin that paints and names the zones, given where amber and red begin. */
function zoneBands({ amber, red }) {
  const zones = [
    { name: "green", from: -0.5, colour: "#e3f3e8" },
    { name: "amber", from: amber - 0.5, colour: "#fdf1d3" },
    { name: "red", from: red - 0.5, colour: "#fbe2e0" },
  ];
  return {
    id: "zones",
    beforeDraw({ ctx, chartArea: area, scales }) {
      ctx.save();
      for (const { name, from, colour } of zones) {
        const bottom = Math.min(scales.y.getPixelForValue(from), area.bottom);
        ctx.fillStyle = colour;
        ctx.fillRect(area.left, area.top, area.width, bottom - area.top);
        ctx.fillStyle = INK;
        ctx.fillText(name, area.right + 5, bottom - 5);
      }
      ctx.restore();
    },
  };
}

// The room that a date takes, in pixels.
const DATE_WIDTH = 58;
const DATE_HEIGHT = 11;

// A plugin that writes each exception's date under its mark, where there is room, so
// that paper shows it too.
const exceptionDates = {
  id: "dates",
  afterDatasetsDraw(chart) {
    const { ctx, chartArea: area, data } = chart;
    const exceptions = data.datasets[0].data;
    const taken = [];
    ctx.save();
    Object.assign(ctx, {
      fillStyle: RED,
      font: "10px sans-serif",
      textAlign: "center",
    });
    chart.getDatasetMeta(0).data.forEach((mark, i) => {
      const x = Math.min(Math.max(mark.x, area.left + 28), area.right - 28);
      const y = mark.y + 15;
      const overlaps = (other) =>
        Math.abs(other.x - x) < DATE_WIDTH && Math.abs(other.y - y) < DATE_HEIGHT;
      if (exceptions[i] === null || taken.some(overlaps)) {
        return;
      }
      taken.push({ x, y });
      ctx.fillText(data.labels[i], x, y);
    });
    ctx.restore();
  },
};

/** Return a plugin that draws a named line on the first day of each new model. */
function modelMarks(changes) {
  return {
    id: "models",
    afterDatasetsDraw({ ctx, chartArea: area, scales }) {
      ctx.save();
      Object.assign(ctx, { strokeStyle: INK, fillStyle: INK, font: "10px sans-serif" });
      ctx.setLineDash([2, 3]);
      changes.forEach(({ place, name }, i) => {
        const x = scales.x.getPixelForValue(place);
        ctx.beginPath();
        ctx.moveTo(x, area.top);
        ctx.lineTo(x, area.bottom);
        ctx.stroke();
        // A name stays inside the chart, and its neighbours take other rows.
        const left = Math.min(x + 4, area.right - ctx.measureText(name).width);
        ctx.fillText(name, left, area.top + DATE_HEIGHT * (1 + (i % 3)));
      });
      ctx.restore();
    },
  };
}

// Each of these returns the configuration of the chart whose data-chart is its name.
const CHARTS = {
  losses({ dates, losses, notes }) {
    const marks = { showLine: false, pointRadius: 5, pointStyle: "triangle" };
    const datasets = [line("Exception", losses.exceptions, RED, marks)];
    if (losses.var) {
      datasets.push(line(losses.var.label, losses.var.values, BLUE));
    }
    if (losses.es) {
      datasets.push(
        line(losses.es.label, losses.es.values, PURPLE, { borderDash: [5, 3] }),
      );
    }
    const pnlLabel = losses.actual ? "Hypothetical P&L" : "P&L";
    datasets.push(bars(pnlLabel, losses.pnl, GREY));
    if (losses.actual) {
      const dots = { showLine: false, pointRadius: 1.5, pointStyle: "circle" };
      datasets.push(line("Actual P&L", losses.actual, INK, dots));
    }
    const chart = byDate(dates, datasets, { ...amounts, grace: "12%" }, [
      exceptionDates,
    ]);
    const footer = ([item]) => (notes[item.label] ?? []).filter(Boolean);
    chart.options.plugins = { tooltip: { callbacks: { footer } } };
    return chart;
  },

  rolling({ dates, rolling }) {
    const counts = line(`Exceptions in ${rolling.length} days`, rolling.counts, INK, {
      stepped: true,
      borderWidth: 2,
    });
    const y = {
      min: 0,
      suggestedMax: rolling.red + 2,
      grace: "5%",
      grid: { display: false },
      ticks: { precision: 0 },
    };
    const chart = byDate(dates, [counts], y, [zoneBands(rolling)]);
    chart.options.layout = { padding: { right: 42 } }; // for the zones' names
    return chart;
  },

  pit({ pit }) {
    const points = (values) => values.map((y, i) => ({ x: pit.levels[i], y }));
    const band = { borderWidth: 0, pointStyle: "rect" };
    const datasets = [
      line("Share of PITs up to the level", points(pit.share), BLUE, {
        stepped: true,
        borderWidth: 2,
      }),
      line("Correct model", points(pit.levels), INK, {
        borderDash: [4, 4],
        borderWidth: 1,
      }),
      line("", points(pit.band[0]), PALE, band),
      line("95% band", points(pit.band[1]), PALE, { ...band, fill: "-1" }),
    ];
    const scales = {
      x: { type: "linear", min: 0.9, max: 1, ...percentages },
      y: { max: 1, ...percentages },
    };
    return { data: { datasets }, options: { scales } };
  },

  histogram({ histogram: { counts, band } }) {
    const labels = counts.map((_, i) => `${Math.round((100 * i) / counts.length)}%`);
    const lower = counts.map(() => band[0]);
    const upper = counts.map(() => band[1]);
    const dashed = { borderDash: [4, 4], borderWidth: 1 };
    const datasets = [
      line("", lower, INK, dashed),
      line("95% band", upper, INK, dashed),
      bars("Days", counts, BLUE, { barPercentage: 1, categoryPercentage: 0.92 }),
    ];
    return byDate(labels, datasets, { min: 0, ticks: { precision: 0 } });
  },

  watch({ dates, watch }) {
    const threshold = watch.map(() => 1);
    const datasets = [
      line("Evidence", watch, INK, { borderWidth: 2 }),
      line("Alarm", threshold, RED, { borderDash: [5, 3] }),
    ];
    return byDate(dates, datasets, { min: 0, max: 1.4 });
  },

  outlook({ dates, outlook }) {
    const usual = dates.map(() => outlook.usual);
    const datasets = [
      line("Expected", outlook.expected, BLUE, { borderWidth: 2 }),
      line("Usual", usual, INK, { borderDash: [4, 4], borderWidth: 1 }),
      line("Came", outlook.came, PALE, {
        stepped: true,
        fill: "origin",
        pointStyle: "rect",
      }),
    ];
    return byDate(dates, datasets, { min: 0, suggestedMax: 1 });
  },

  adjusted({ dates, adjusted }) {
    const column = (name) => adjusted.days.map((day) => day[name]);
    const datasets = [
      line("Adjusted ES", column("adjusted_es"), INK, { borderWidth: 2 }),
      line("Bank's ES", column("es"), PURPLE, { borderDash: [5, 3] }),
      line("Average of its VaRs", column("approximation"), BLUE, {
        borderDash: [2, 2],
        borderWidth: 1.2,
      }),
    ];
    return byDate(dates, datasets, amounts);
  },
};

Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  color: "#46586a",
  locale: "en",
});
// At least two pixels to a point, so that charts are sharp on paper too.
Chart.defaults.devicePixelRatio = Math.max(2, window.devicePixelRatio);
Object.assign(Chart.defaults.interaction, { mode: "index", intersect: false });
Object.assign(Chart.defaults.plugins.legend.labels, {
  usePointStyle: true,
  filter: (item) => item.text,
});

for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
  const data = JSON.parse(document.getElementById(canvas.dataset.from).textContent);
  const chart = CHARTS[canvas.dataset.chart](data);
  if (chart.data.labels === data.dates) {
    chart.plugins.push(modelMarks(data.model_changes));
  }
  new Chart(canvas, chart);
}
