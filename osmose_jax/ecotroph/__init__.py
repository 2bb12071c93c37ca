"""EcoTroph: an ecosystem as biomass flowing up through trophic levels."""
