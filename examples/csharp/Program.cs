// Simulates porosity, inverts seismic and matches a production history, with no Python.
Simulation.Run();
Inversion.Run();
History.Run();
