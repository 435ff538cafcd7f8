// Draws each canvas[data-chart] from the JSON in the element that its data-from names. Lines differ in dash as well as colour.

const INK = "#14293d", BLUE = "#1f63b5", PURPLE = "#8345a8", RED = "#c0261d", GREY = "#8796a5";
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const amounts = { ticks: { callback: (value) => compact.format(value) } };
const percentages = { ticks: { callback: (value) => `${+(100 * value).toFixed(1)}%` } };

function line(label, data, colour, more = {}) {
  return { type: "line", label, data, borderColor: colour, backgroundColor: colour, borderWidth: 1.6, pointRadius: 0, pointStyle: "line", ...more };
}

function byDate(dates, datasets, y, plugins = []) {
  const x = { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 30, align: "start" } };
  return { data: { labels: dates, datasets }, options: { scales: { x, y } }, plugins };
}

function zoneBands({ amber, red }) {
  const zones = [["green", -0.5, "#e3f3e8"], ["amber", amber - 0.5, "#fdf1d3"], ["red", red - 0.5, "#fbe2e0"]];
  return {
    id: "zones",
    beforeDraw({ ctx, chartArea: area, scales: { y } }) {
      ctx.save();
      for (const [name, from, colour] of zones) {
        const bottom = Math.min(y.getPixelForValue(from), area.bottom);
        ctx.fillStyle = colour;
        ctx.fillRect(area.left, area.top, area.width, bottom - area.top);
        ctx.fillStyle = INK;
        ctx.fillText(name, area.right + 5, bottom - 5);
      }
      ctx.restore();
    },
  };
}

// Writes each exception's date under its mark, where there is room, so that paper shows it too.
const exceptionDates = {
  id: "dates",
  afterDatasetsDraw(chart) {
    const { ctx, chartArea: area, data } = chart, taken = [];
    ctx.save();
    Object.assign(ctx, { fillStyle: RED, font: "10px sans-serif", textAlign: "center" });
    chart.getDatasetMeta(0).data.forEach((mark, i) => {
      const x = Math.min(Math.max(mark.x, area.left + 28), area.right - 28), y = mark.y + 15;
      if (data.datasets[0].data[i] === null || taken.some((at) => Math.abs(at.x - x) < 58 && Math.abs(at.y - y) < 11)) return;
      taken.push({ x, y });
      ctx.fillText(data.labels[i], x, y);
    });
    ctx.restore();
  },
};

const CHARTS = {
  losses({ dates, losses, notes }) {
    const marks = { showLine: false, pointRadius: 5, pointStyle: "triangle" };
    const datasets = [line("Exception", losses.exceptions, RED, marks)];
    if (losses.var) datasets.push(line(losses.var.label, losses.var.values, BLUE));
    if (losses.es) datasets.push(line(losses.es.label, losses.es.values, PURPLE, { borderDash: [5, 3] }));
    datasets.push({ type: "bar", label: losses.actual ? "Hypothetical P&L" : "P&L", data: losses.pnl, backgroundColor: GREY, pointStyle: "rect" });
    if (losses.actual) datasets.push(line("Actual P&L", losses.actual, INK, { showLine: false, pointRadius: 1.5, pointStyle: "circle" }));
    const chart = byDate(dates, datasets, { ...amounts, grace: "12%" }, [exceptionDates]);
    chart.options.plugins = { tooltip: { callbacks: { footer: ([item]) => (notes[item.label] ?? []).filter(Boolean) } } };
    return chart;
  },

  rolling({ dates, rolling }) {
    const counts = line(`Exceptions in ${rolling.length} days`, rolling.counts, INK, { stepped: true, borderWidth: 2 });
    const y = { min: 0, suggestedMax: rolling.red + 2, grace: "5%", grid: { display: false }, ticks: { precision: 0 } };
    const chart = byDate(dates, [counts], y, [zoneBands(rolling)]);
    chart.options.layout = { padding: { right: 42 } }; // for the zones' names
    return chart;
  },

  pit({ pit }) {
    const points = (values) => values.map((y, i) => ({ x: pit.levels[i], y }));
    const band = { borderWidth: 0, pointStyle: "rect" };
    const datasets = [
      line("Share of PITs up to the level", points(pit.share), BLUE, { stepped: true, borderWidth: 2 }),
      line("Correct model", points(pit.levels), INK, { borderDash: [4, 4], borderWidth: 1 }),
      line("", points(pit.band[0]), "#dfe6ee", band),
      line("95% band", points(pit.band[1]), "#dfe6ee", { ...band, fill: "-1" }),
    ];
    const scales = { x: { type: "linear", min: 0.9, max: 1, ...percentages }, y: { max: 1, ...percentages } };
    return { data: { datasets }, options: { scales } };
  },

  histogram({ histogram: { counts, band } }) {
    const labels = counts.map((_, i) => `${Math.round((100 * i) / counts.length)}%`), dashed = { borderDash: [4, 4], borderWidth: 1 };
    const datasets = [
      line("", counts.map(() => band[0]), INK, dashed),
      line("95% band", counts.map(() => band[1]), INK, dashed),
      { type: "bar", label: "Days", data: counts, backgroundColor: BLUE, pointStyle: "rect", barPercentage: 1, categoryPercentage: 0.92 },
    ];
    return byDate(labels, datasets, { min: 0, ticks: { precision: 0 } });
  },

  watch({ dates, watch }) {
    const datasets = [line("Evidence", watch, INK, { borderWidth: 2 }), line("Alarm", watch.map(() => 1), RED, { borderDash: [5, 3] })];
    return byDate(dates, datasets, { min: 0, max: 1.4 });
  },

  adjusted({ dates, adjusted }) {
    const column = (name) => adjusted.days.map((day) => day[name]);
    const datasets = [
      line("Adjusted ES", column("adjusted_es"), INK, { borderWidth: 2 }),
      line("Bank's ES", column("es"), PURPLE, { borderDash: [5, 3] }),
      line("Average of its VaRs", column("approximation"), BLUE, { borderDash: [2, 2], borderWidth: 1.2 }),
    ];
    return byDate(dates, datasets, amounts);
  },
};

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, color: "#46586a", locale: "en" });
Chart.defaults.devicePixelRatio = Math.max(2, window.devicePixelRatio); // sharp on paper too
Object.assign(Chart.defaults.interaction, { mode: "index", intersect: false });
Object.assign(Chart.defaults.plugins.legend.labels, { usePointStyle: true, filter: (item) => item.text });

for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
  const data = JSON.parse(document.getElementById(canvas.dataset.from).textContent);
  new Chart(canvas, CHARTS[canvas.dataset.chart](data));
}
