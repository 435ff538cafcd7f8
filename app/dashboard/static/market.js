// The chart of market days. It builds on charts.js.

const { days, link } = JSON.parse(document.getElementById("market-data")?.textContent ?? "{}");
const READINGS = [["Market shock", "market", RED], ["One bank's model", "one_bank", "#c98a00"], ["Other days", null, GREY]];

if (days) {
  const bars = READINGS.map(([label, reading, colour]) => ({
    type: "bar", label, backgroundColor: colour, pointStyle: "rect", grouped: false, barPercentage: 1, categoryPercentage: 0.9,
    data: days.map((day) => (day.reading === reading ? day.portfolios_with_exception / day.portfolios_reporting : null)),
  }));
  const chart = byDate(days.map((day) => day.date), bars, { min: 0, suggestedMax: 0.05, ...percentages });
  const words = (day) => `${day.portfolios_with_exception} of ${day.portfolios_reporting} portfolios, in ${day.banks_with_exception} of ${day.banks_reporting} banks`;
  chart.options.plugins = { tooltip: { filter: (item) => item.raw !== null, callbacks: { label: (item) => words(days[item.dataIndex]) } } };
  chart.options.onClick = (_, [bar]) => {
    if (!bar) return;
    const target = new URL(link, location.href), { date } = days[bar.index];
    for (const [name, value] of Object.entries({ from: date, to: date, missing: false })) target.searchParams.set(name, value);
    location.assign(target);
  };
  new Chart(document.getElementById("market"), chart);
}
