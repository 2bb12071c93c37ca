"""The rows that osmose_calibration_setup writes, in the R package of OSMOSE 4.4."""

import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from tests.config.v4.small import STEPS, Folder

SETTINGS = """\
variable,type,calibrate,cv,use_data,file,varid,nrows
landings.trawl,norm2,TRUE,0.5,TRUE,landings.csv,trawl,NA
penalty.growth.vonbertalanffy,normp,TRUE,1,FALSE,NA,NA,NA
penalty.mortality.caddy,normp,FALSE,1,FALSE,NA,NA,NA
penalty.biomass.collapse,normp,TRUE,1,FALSE,NA,NA,NA
penalty.biomass.outburst,normp,TRUE,1,FALSE,NA,NA,NA
"""


def test_fisheries_and_the_long_names_of_penalties_are_read(tmp_path, caplog):
    context = Context.of(Folder(tmp_path).load({"calibration.biomass.min.sp0": 10}), 0, None)
    (tmp_path / "landings.csv").write_text("year,cod,trawl\n" + "1900,NA,5\n" * 4)
    (path := tmp_path / "settings.csv").write_text(SETTINGS)
    targets = read_targets(path, context, {})
    labels = [(target.variable, target.species) for target in targets]
    assert labels == [("landings", "trawl"), ("penalty.growth", ""), ("penalty.collapse", "")]
    assert "line 6: this penalty is 0" in caplog.text
    recorded = Objective(targets, context, "outputs").model.structure.outputs.variables
    assert "landings" in [variable.name for variable in recorded]

    landings = np.tile([[100.0, 2], [100, 4]], (4, 1, 1))  # (year, species, fishery)
    sample = Sample({"landings": landings}, STEPS * np.arange(1, 5), STEPS, {})
    assert targets[0].cost(sample) == pytest.approx(2 * 4 * (2 + 4 - 5) ** 2)

    path.write_text(SETTINGS.replace("normp,FALSE", "normp,TRUE"))
    with pytest.raises(InputError, match=r"line 4: no reference schedule.*calibrate to FALSE"):
        read_targets(path, context, {})
