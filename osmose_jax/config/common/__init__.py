"""The parts of a model that every version builds alike: calendar, series, maps and outputs."""
