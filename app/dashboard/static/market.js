// Draws the chart of market days. It uses the colours and helpers of charts.js.

const READINGS = [
  { reading: "market", label: "Market shock", colour: RED },
  { reading: "one_bank", label: "One bank's model", colour: "#c98a00" },
  { reading: null, label: "Other days", colour: GREY },
];

/** Return the bars of the days that have one reading. Other days are left empty. */
function readingBars(days, { reading, label, colour }) {
  const shares = days.map((day) => {
    if (day.reading !== reading) {
      return null;
    }
    return day.portfolios_with_exception / day.portfolios_reporting;
  });
  return bars(label, shares, colour, {
    grouped: false,
    barPercentage: 1,
    categoryPercentage: 0.9,
  });
}

/** Return the tooltip of a day. */
function dayInWords(day) {
  const portfolios = `${day.portfolios_with_exception} of ${day.portfolios_reporting}`;
  const banks = `${day.banks_with_exception} of ${day.banks_reporting}`;
  return `${portfolios} portfolios, in ${banks} banks`;
}

/** Go to the list of exceptions at `link`, narrowed to the losses of one date. */
function openExceptions(link, date) {
  const target = new URL(link, location.href);
  target.searchParams.set("from", date);
  target.searchParams.set("to", date);
  target.searchParams.set("missing", false);
  location.assign(target);
}

/** Draw each day's share of portfolios with an exception, as a bar to click on. */
function drawMarketDays({ days, link }) {
  const dates = days.map((day) => day.date);
  const datasets = READINGS.map((reading) => readingBars(days, reading));
  const chart = byDate(dates, datasets, { min: 0, suggestedMax: 0.05, ...percentages });
  chart.options.plugins = {
    tooltip: {
      filter: (item) => item.raw !== null,
      callbacks: { label: (item) => dayInWords(days[item.dataIndex]) },
    },
  };
  chart.options.onClick = (_, [bar]) => {
    if (bar) {
      openExceptions(link, dates[bar.index]);
    }
  };
  new Chart(document.getElementById("market"), chart);
}

const marketData = document.getElementById("market-data");
if (marketData) {
  drawMarketDays(JSON.parse(marketData.textContent));
}
