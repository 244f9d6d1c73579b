const colorOf = (kind) => getComputedStyle(document.documentElement).getPropertyValue(`--${kind}`);
const short = (day) => new Date(day).toLocaleDateString("en", { day: "numeric", month: "short", timeZone: "UTC" });

window.live.hook("Chart", {
  mounted({ element, on }) {
    const scales = { x: { stacked: true, grid: { display: false } }, y: { stacked: true, ticks: { precision: 0 } } };
    const options = { scales, animation: false, maintainAspectRatio: false, plugins: { legend: { display: false } } };
    const chart = new Chart(element.querySelector("canvas"), { type: "bar", options });
    on("counts", ({ days, series }) => {
      const datasets = series.map(({ kind, data }) => ({ label: kind, data, backgroundColor: colorOf(kind) }));
      chart.data = { labels: days.map(short), datasets };
      chart.update();
    });
  },
  destroyed: ({ element }) => Chart.getChart(element.querySelector("canvas")).destroy(),
});
