"""The live picture of a swarm, from the latest messages of each satellite. It needs no ROS.

Things near the formation are drawn small and things far from it large, so that one picture is
legible both from afar and close up.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.goals.goal import Cone, Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.messages import Assignment
from swarm_gnc.nodes.recording.progress_log import ORDER_WORDS
from swarm_gnc.nodes.visualization.legend import legend
from swarm_gnc.nodes.visualization.rviz_view import drawn_radius_m, fitted_cameras, table_box
from swarm_gnc.nodes.visualization.shapes import WHITE, Colour, Shape, batch, caption
from swarm_gnc.report.pages.colours import colour
from swarm_gnc.report.pages.thinning import evenly
from swarm_gnc.safety.plume.audit import exhausts_of
from swarm_gnc.safety.wireframes import CIRCLE, ball_edges, cone_edges, segments
from swarm_gnc.scenario.resolve.mission import Setup

_GREY: Colour = (0.3, 0.32, 0.38, 1.0)
_RED: Colour = (1.0, 0.25, 0.2, 1.0)
_GREEN: Colour = (0.3, 0.85, 0.4, 1.0)
_KEEP_IN: Colour = (0.16, 0.4, 0.22, 1.0)
_YELLOW: Colour = (1.0, 0.9, 0.25, 1.0)
_KEEP_OUT: Colour = (0.6, 0.75, 1.0, 0.3)
_COAST: Colour = (1.0, 0.6, 0.15, 1.0)
_OBSTACLE: Colour = (1.0, 0.25, 0.2, 0.45)

_MAX_CAPTIONS = 30  # of one kind: each is a marker of its own
_MAX_PLUMES = 40  # each has 72 segments
_TRAIL_SEGMENTS, _PLAN_SEGMENTS, _COAST_SEGMENTS = 2400, 800, 1600  # shared by the fleet
_COAST_SEGMENT_RAD = 0.4  # of the orbit, at most: a coast is cut short rather than drawn coarser
_BODY, _LINE = 0.09, 0.007  # sizes, as shares of the fleet's distance; chosen by eye
_UP = np.array([0.0, 0.0, 1.0])


class Scene:
    """Draws the swarm's state, which its owner writes into the public attributes."""

    def __init__(self, setup: Setup) -> None:
        self._setup, count = setup, len(setup.names)
        self.assignment = Assignment(0, 0, (SPARE,) * count)
        self.armed = False  # as a testbed's adapter has it
        self.positions = np.full((count, 3), np.nan)  # until its first state
        self.velocities = np.zeros((count, 3))
        self.forces_n = np.zeros((count, 3))
        self.faults = [""] * count
        self.plans: dict[int, tuple[float, Floats]] = {}  # from when, and (K, 3) positions
        self._full_m_s = np.array([craft.tank.capacity_m_s for craft in setup.crafts])
        self.reserves_m_s = self._full_m_s.copy()
        self._colours = np.array([[*bytes.fromhex(colour(i)[1:]), 255] for i in range(count)]) / 255
        self._trails: list[list[Floats]] = [[] for _ in range(count)]
        self._crowding = min(1.0, (5 / count) ** (1 / 3))
        self._cameras, self._table = fitted_cameras(setup), table_box(setup)
        # As last drawn: the formation's centre and radius, and the fleet's distance from it.
        self._centre, self._radius_m, self._spread_m = np.zeros(3), 1.0, 1.0

    def move(self, i: int, position: Floats) -> None:
        """Take a satellite's (3,) position. A trail that is full loses its straightest point."""
        if not np.isfinite(position).all() or (position == self.positions[i]).all():
            return
        self.positions[i], trail = position, self._trails[i]
        trail.append(position)
        if len(trail) > min(max(_TRAIL_SEGMENTS // len(self._trails), 4), 300):
            del trail[_straightest(np.array(trail))]

    def shapes(self, time_s: float) -> list[Shape]:
        """Return the picture at a mission time."""
        setup, leg = self._setup, self._setup.leg(self.assignment.formation)
        places = np.array([self._place(goal, max(time_s, leg.start_s)) for goal in leg.goals])
        for i, j in enumerate(self.assignment.destinations):
            if j != SPARE and not leg.goals[j].definite and np.isfinite(self.positions[i, 0]):
                state = np.append(self.positions[i], self.velocities[i])[None]
                places[j] = (state - leg.goals[j].error(max(time_s, leg.start_s), state))[0, :3]
        seen = np.flatnonzero(np.isfinite(self.positions[:, 0]))
        if not leg.has_slots and len(seen):
            places[:] = self.positions[seen].mean(axis=0)
        self._centre = places.mean(axis=0)
        table_m = self._table.max_m.max() if self._table else 0.0
        bound_m = 0.0 if leg.has_slots else leg.goals[0].position_m
        self._radius_m = max(drawn_radius_m(setup, places - self._centre), table_m, bound_m)
        chosen = np.array(self.assignment.destinations)
        guided = seen[chosen[seen] != SPARE]
        far_m = self._distances_m(self.positions[guided if len(guided) else seen])
        self._spread_m = float(np.median(far_m)) if len(seen) else self._radius_m
        in_view_m = max(0.6 * self._cameras[0].half_height_m, self._radius_m)
        self._spread_m = min(self._spread_m, in_view_m)  # or a lone satellite would fill the view
        own_m = np.maximum(self._spread_m, self._distances_m(self.positions[seen]) / 2)
        bound = guided if leg.has_slots else guided[:0]
        ways = np.stack([self.positions[bound], places[chosen[bound]]], axis=1)
        return [
            *self._satellites(seen, _BODY * self._crowding * own_m),
            *self._destinations(places),
            *self._lines("assignment", segments(_tapered(ways)), _GREY, 0.6),
            *self._paths(seen, time_s),
            *self._coasts(seen, time_s),
            *self._plumes(seen),
            *self._limits(time_s),
            *legend(setup, self._cameras, f"t = {time_s:.0f} s: {self._state()}"),
        ]

    def _state(self) -> str:
        doing = ORDER_WORDS[self.assignment.order] if self.assignment.epoch else "not started"
        if self._table is None:
            return doing
        return f"ARMED, {doing}" if self.armed else "disarmed"

    def _satellites(self, seen: Ints, sizes_m: Floats) -> Iterator[Shape]:
        setup, at, colours = self._setup, self.positions[seen], self._colours[seen]
        faulty = np.array([bool(self.faults[i]) for i in seen], dtype=bool)
        bodies = np.where(faulty[:, None], _RED, colours)
        yield from batch("satellites", "SPHERE_LIST", at, bodies, sizes_m)
        if limit_m := setup.limits.separation_m:
            yield from batch("keep_out", "SPHERE_LIST", at, _KEEP_OUT, limit_m)

        most_n = np.array([setup.crafts[i].vehicle.max_thrust_n for i in seen])
        shares = np.nan_to_num(self.forces_n[seen], posinf=0, neginf=0) / most_n[:, None]
        lengths = np.linalg.norm(shares, axis=1)
        on = lengths > 1e-4
        # The root keeps the small burns of station keeping in sight.
        reach = sizes_m[on] * (0.5 + 3 * np.sqrt(lengths[on])) / lengths[on]
        jets = np.stack([at[on], at[on] + reach[:, None] * shares[on]], axis=1)
        yield from batch("thrust", "LINE_LIST", jets, _YELLOW, 0.2 * sizes_m[on])

        left = np.nan_to_num(self.reserves_m_s[seen] / np.maximum(self._full_m_s[seen], 1e-9))
        levels = np.column_stack([0 * left, left.clip(0, 1), 0 * left + 1]) + 0.8
        gauges = at[:, None] + (levels * sizes_m[:, None])[:, :, None] * _UP
        full = np.where(left[:, None] < 0.2, _RED, _GREEN)
        yield from batch("fuel", "LINE_LIST", gauges[:, :2], full, 0.22 * sizes_m)
        yield from batch("fuel", "LINE_LIST", gauges[:, 1:], _GREY, 0.22 * sizes_m)

        for n in range(len(seen)) if len(setup.names) <= _MAX_CAPTIONS else ():
            text = f"{setup.names[seen[n]]} fuel {left[n]:.0%}"
            yield caption("names", text, at[n] + 2.6 * sizes_m[n] * _UP, colours[n], sizes_m[n])
        for n in np.flatnonzero(faulty)[:_MAX_CAPTIONS].tolist():
            text = f"{setup.names[seen[n]]}: {self.faults[seen[n]]}"
            yield caption("faults", text, at[n] + 3.9 * sizes_m[n] * _UP, _RED, sizes_m[n])

    def _destinations(self, places: Floats) -> Iterator[Shape]:
        leg = self._setup.leg(self.assignment.formation)
        size_m = _BODY * self._crowding * self._radius_m
        if not leg.has_slots:
            edges = self._centre + ball_edges(leg.goals[0].position_m)
            yield from self._lines("destinations", edges, WHITE, 0.4)
            return
        crosses = places[:, None, None] + 0.9 * size_m * np.stack([-np.eye(3), np.eye(3)], axis=1)
        yield from batch("destinations", "LINE_LIST", crosses.reshape(-1, 2, 3), WHITE, size_m / 12)
        if self._spread_m > 8 * self._radius_m:  # too small to see from where the fleet is
            ring = self._centre + segments(CIRCLE * self._spread_m / 6)
            yield from batch("destinations", "LINE_LIST", ring, WHITE, _LINE * self._spread_m)
        for name, goal, place in zip(leg.names, leg.goals, places, strict=True):
            if len(places) <= _MAX_CAPTIONS:
                below = place - 1.7 * size_m * _UP
                yield caption("destination_names", name, below, WHITE, 0.85 * size_m)
            if goal.cone:
                edges = place + cone_edges(goal.cone, 10 * self._radius_m)
                yield from self._lines("cones", edges, _YELLOW, 0.4)

    def _paths(self, seen: Ints, time_s: float) -> Iterator[Shape]:
        trails = {i: segments(np.array(self._trails[i])) for i in seen.tolist()}
        dashes, most = {}, max(_PLAN_SEGMENTS // len(self._trails), 2)
        for i, (start_s, path) in self.plans.items():
            ahead = path[max(self._setup.model.steps(time_s - start_s), 0) :]
            if len(ahead) > 1 and np.isfinite(ahead).all():
                dashes[i] = segments(ahead[evenly(len(ahead), most + 1)])
                dashes[i][:, 1] = 0.4 * dashes[i][:, 0] + 0.6 * dashes[i][:, 1]
        for group, paths, weight in (("trails", trails, 1.0), ("plans", dashes, 0.7)):
            if paths:
                owners = np.repeat(list(paths), [len(each) for each in paths.values()])
                lines = np.concatenate(list(paths.values()))
                yield from self._lines(group, lines, self._colours[owners], weight)

    def _coasts(self, seen: Ints, time_s: float) -> list[Shape]:
        """Return where each would go if it lost its thrust now, on the guidance model."""
        model, promise = self._setup.model, self._setup.limits.passive
        if promise is None:
            return []
        most = max(_COAST_SEGMENTS // len(self._trails), 2)
        span_s = min(promise.horizon_s, most * _COAST_SEGMENT_RAD / model.mean_motion)
        count, now_s = max(model.steps(span_s), 1), model.steps(time_s) * model.step_s
        lines = [np.zeros((0, 2, 3))]
        for state in np.hstack([self.positions, self.velocities])[seen]:
            with suppress(ValueError):  # it is on no closed orbit
                lines.append(
                    segments(model.coast(now_s, state, count)[evenly(count + 1, most + 1), :3])
                )
        drawn = np.concatenate(lines)
        return self._lines("coasts", drawn[np.isfinite(drawn).all(axis=(1, 2))], _COAST, 0.5)

    def _plumes(self, seen: Ints) -> list[Shape]:
        """Return the exhaust cone of each thruster that fires."""
        if (plume := self._setup.limits.plume) is None:
            return []
        cone, lines = plume.cone, [np.zeros((0, 2, 3))]
        for i in seen[np.isfinite(self.forces_n[seen]).all(axis=1)].tolist():
            for axis in filter(np.any, exhausts_of(plume.emitters[i], self.forces_n[i])):
                edges = cone_edges(Cone(axis, cone.half_angle_rad), cone.range_m)
                lines.append(self.positions[i] + edges)
        return self._lines("plumes", np.concatenate(lines[: _MAX_PLUMES + 1]), _COAST, 0.4)

    def _limits(self, time_s: float) -> Iterator[Shape]:
        limits = self._setup.limits
        for obstacle in limits.obstacles:
            centre, semi_axes = self._place(obstacle.centre, time_s), obstacle.semi_axes_m
            scale = tuple((2 * semi_axes).tolist())
            yield Shape("obstacles", "SPHERE", scale, np.array([_OBSTACLE]), position=centre)
            if len(limits.obstacles) <= _MAX_CAPTIONS:
                size_m = _BODY * self._spread_m
                above = centre + (semi_axes[2] + size_m) * _UP
                yield caption("obstacle_names", obstacle.name, above, _RED, size_m)
        if self._table:
            yield from self._lines("table", self._table.wireframe(), WHITE, 0.4)
        if len(edges := limits.wireframe() * [1, 1, not limits.planar]):
            yield from self._lines("keep_in", edges, _KEEP_IN, 0.4)

    def _lines(
        self, group: str, lines: Floats, colours: Floats | Colour, weight: float
    ) -> list[Shape]:
        """Return (S, 2, 3) lines that grow thinner toward the formation."""
        far_m = self._distances_m(lines.mean(axis=1))
        widths_m = weight * _LINE * self._crowding * np.sqrt(far_m * far_m.clip(min=self._spread_m))
        return batch(group, "LINE_LIST", lines, colours, widths_m)

    def _place(self, moving: Goal | Point, time_s: float) -> Floats:
        """Return a (3,) position at a time that need not fall on a step."""
        sample_s = self._setup.model.steps(time_s) * self._setup.step_s
        state = moving.states(sample_s, 0)[0]
        return state[:3] + (time_s - sample_s) * state[3:]

    def _distances_m(self, points: Floats) -> Floats:
        """Return how far (P, 3) points are from the formation's centre; at least its radius."""
        return np.maximum(np.linalg.norm(points - self._centre, axis=1), self._radius_m)


def _tapered(ways: Floats) -> Floats:
    """Cut (S, 2, 3) lines into (S, 5, 3) paths whose pieces shorten toward the end."""
    shares = np.array([1, 1 / 3, 1 / 9, 1 / 27, 0])[:, None]
    return ways[:, 1:] + shares * (ways[:, :1] - ways[:, 1:])


def _straightest(path: Floats) -> int:
    """Return the inner point of a (K, 3) path that is nearest to its neighbours' chord."""
    chords, offsets = path[2:] - path[:-2], path[1:-1] - path[:-2]
    along = (offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300)
    return 1 + int(((offsets - along.clip(0, 1)[:, None] * chords) ** 2).sum(axis=1).argmin())
