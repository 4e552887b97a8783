"""CellML files that the tests write, and single beats by solvers that are not ours."""

import myokit
import myokit.formats
import myokit.formats.python
import numpy as np
from myokit.lib import guess
from scipy.integrate import solve_ivp

# The equations of Beeler and Reuter (1977). Two rates and one current are 0/0 at some potential,
# and two names are keywords of Python.
BEELER_REUTER = """
[[model]]
name: beeler_reuter
membrane.V = {rest}
sodium.m = 0.011
sodium.h = 0.988
sodium.j = 0.975
slow.d = 0.003
slow.f = 0.994
slow.calcium = 2e-7
potassium.x = 0.0004
[engine]
time = 0 in [{time}] bind time
[membrane]
ms = {ms}
mv = V * {mv}
dot(V) = -(sodium.i + slow.i + potassium.i + potassium.rectifier + i_stim) * ms / {mv}
    in [{volt}]
i_stim = if(engine.time * ms % period < 2, -25, 0)
    in [uA/cm^2]
period = 300
[sodium]
use membrane.mv as v, membrane.ms as ms
g = 4
i = (g * m^3 * h * j + 0.003) * (v - 50)
dot(m) = ms * ((v + 47) / (1 - exp(-0.1 * (v + 47))) * (1 - m) - 40 * exp(-0.056 * (v + 72)) * m)
dot(h) = ms * (0.126 * exp(-0.25 * (v + 77)) * (1 - h) - 1.7 / (1 + exp(-0.082 * (v + 22.5))) * h)
lambda = 0.055 * exp(-0.25 * (v + 78)) / (1 + exp(-0.2 * (v + 78)))
dot(j) = ms * (lambda * (1 - j) - 0.3 / (1 + exp(-0.1 * (v + 32))) * j)
[slow]
use membrane.mv as v, membrane.ms as ms
g = 0.09
i = g * d * f * (v + 82.3 + 13.0287 * log(calcium))
import = 0.095 * exp(-0.01 * (v - 5)) / (exp(-0.072 * (v - 5)) + 1)
dot(d) = ms * (import * (1 - d) - 0.07 * exp(-0.017 * (v + 44)) / (exp(0.05 * (v + 44)) + 1) * d)
opening = 0.012 * exp(-0.008 * (v + 28)) / (exp(0.15 * (v + 28)) + 1)
dot(f) = ms * (opening * (1 - f) - 0.0065 * exp(-0.02 * (v + 30)) / (exp(-0.2 * (v + 30)) + 1) * f)
dot(calcium) = ms * (-1e-7 * i + 0.07 * (1e-7 - calcium))
[potassium]
use membrane.mv as v, membrane.ms as ms
g_x = 0.8
i = g_x * x * (exp(0.04 * (v + 77)) - 1) / exp(0.04 * (v + 35))
opening = 0.0005 * exp(0.083 * (v + 50)) / (exp(0.057 * (v + 50)) + 1)
dot(x) = ms * (opening * (1 - x) - 0.0013 * exp(-0.06 * (v + 20)) / (exp(-0.04 * (v + 20)) + 1) * x)
inward = 4 * (exp(0.04 * (v + 85)) - 1) / (exp(0.08 * (v + 53)) + exp(0.04 * (v + 53)))
rectifier = 0.35 * (inward + 0.2 * (v + 23) / (1 - exp(-0.04 * (v + 23))))
"""
USUAL_UNITS = {"time": "ms", "ms": 1, "volt": "mV", "mv": 1, "rest": -84.6}
SI_UNITS = {"time": "s", "ms": 1000, "volt": "V", "mv": 1000, "rest": -0.0846}


def write_cellml(path, edits=(), units=USUAL_UNITS, version="1.0"):
    text = BEELER_REUTER.format(**units)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    myokit.formats.exporter("cellml").model(str(path), myokit.parse_model(text), version=version)
    return path


def without_stimulus(path, constants=None):
    """Myokit's model of a file in ms and mV, whose stimulus is now -50 times the `pace`."""
    model = myokit.formats.importer("cellml").model(str(path))
    stimulus = guess.stimulus_current(model)
    pace = stimulus.parent().add_variable("pace")
    pace.set_rhs(0)
    pace.set_binding("pace")
    stimulus.set_rhs("-50 * pace")
    for name, value in (constants or {}).items():
        model.get(name).set_rhs(value)
    return model


def beat_by_lsoda(model):
    """Times and Vm over 600 ms, from the Python that Myokit writes."""
    writer = myokit.formats.python.NumPyExpressionWriter()
    writer.set_lhs_function(
        lambda lhs: "d" * lhs.is_derivative() + "_" + lhs.var().qname().replace(".", "__")
    )
    states, pace = [writer.ex(myokit.Name(x)) for x in model.states()], model.binding("pace")
    lines = [f"{writer.ex(pace.lhs())} = pace", f"{', '.join(states)} = y"]
    for equations in model.solvable_order().values():
        lines += [writer.eq(one) for one in equations if one.lhs.var() is not pace]
    lines.append(f"return numpy.array([{', '.join('d' + name for name in states)}])")
    exec("def rates(t, y, pace):\n " + "\n ".join(lines), scope := {"numpy": np})
    y, times, vm = model.initial_values(as_floats=True), [], []
    for span, level in ((0, 1), 1), ((1, 600), 0):
        with np.errstate(all="ignore"):
            path = solve_ivp(scope["rates"], span, y, "LSODA", args=[level], rtol=1e-6, atol=1e-9)
        y = path.y[:, -1]
        times += list(path.t)
        vm += list(path.y[guess.membrane_potential(model).index()])
    return np.array(times), np.array(vm)


def peak_and_apd90(times, vm):
    level, falling = vm.max() - 0.9 * (vm.max() - vm[0]), slice(None, vm.argmax(), -1)
    last = np.flatnonzero(vm[falling] > level)[0]
    pair = slice(last - 1, last + 1)
    return vm.max(), np.interp(level, vm[falling][pair], times[falling][pair])
