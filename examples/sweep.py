"""How much does it matter if the heat sink is worse than the board file says? Writes sweep.html."""

from plotly.graph_objects import Figure

from backlight import Simulation

figure = Figure(layout={"title": "Light from a poor heat sink in air at 60 °C (simulated)"})
for k_per_w in (0.85, 1.4, 1.9):
    sim = Simulation(settings={"plant.thermal.fan_k_per_w": k_per_w}, calibration="none")
    sim.set(brightness=1.0, ambient_c=60)
    trace = sim.run(180)
    figure.add_scatter(x=trace["t_s"], y=trace["luminance"], name=f"{k_per_w} K/W")
    print(f"{k_per_w} K/W: {trace['luminance'][-1]:.0f} cd/m² at {trace['board_c'][-1]:.0f} °C")
figure.update_layout(xaxis_title="time, s", yaxis_title="cd/m²").write_html("sweep.html")
