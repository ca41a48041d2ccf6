"""Turn a batch of plans into a `PlanBatch`, and back."""

import numpy as np

from swarm_gnc import msg
from swarm_gnc.arrays import Flags
from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import Announcement
from swarm_gnc.nodes.process.host import Host
from swarm_gnc.nodes.transport.plan_routing import Batch, Withheld
from swarm_gnc.nodes.transport.wire import flat, rows, stamped
from swarm_gnc.safety.traffic import RightOfWay


def write_batch(host: Host, batch: Batch, wanted: Flags) -> msg.PlanBatch:
    """Return a batch as a message, with only the (N,) wanted plans."""
    announcements = batch.announcements
    rights = [each.right_of_way for each in announcements]
    plans = [each.plan if sent else None for each, sent in zip(announcements, wanted, strict=True)]
    message = msg.PlanBatch(
        scenario_hash=host.wire.scenario_hash,
        round=announcements[0].round,
        committed=batch.committed,
        satellites=batch.satellites,
        revised=[bool(each.revised) for each in announcements],
        ranks=[int(each.rank) for each in rights],
        on_station_s=[float(each.on_station_s) for each in rights],
        insists=[bool(each.insists) for each in rights],
        margins_m=[float(each.margin_m) for each in rights],
        faults=[each.fault if each else "" for each in plans],
        positions_m=flat(batch.positions_m),
        travels_m=flat(batch.travels_m),
        acceleration_rows=[len(each.accelerations) if each else 0 for each in plans],
        state_rows=[len(each.states) if each else 0 for each in plans],
    )
    if sent := [each for each in plans if each]:
        message.accelerations = flat(np.vstack([each.accelerations for each in sent]))
        message.states = flat(np.vstack([each.states for each in sent]))
    return stamped(message, host.setup.stamp_ns(batch.step))


def read_batch(host: Host, message: msg.PlanBatch) -> Batch:
    """Return the batch in a message."""
    step, positions_m = host.wire.step_of(message), rows(message.positions_m, 3)
    stamp_ns, start_s = host.setup.stamp_ns(step), step * host.setup.step_s
    fields = message.ranks, message.on_station_s, message.insists, message.margins_m
    accelerations = np.split(rows(message.accelerations, 3), np.cumsum(message.acceleration_rows))
    states = np.split(rows(message.states, 6), np.cumsum(message.state_rows))
    announcements: list[Announcement] = []
    for n, right in enumerate(map(RightOfWay, message.satellites, *fields)):
        head, revised = (stamp_ns, message.round, right), message.revised[n]
        if len(states[n]):
            plan = Plan(start_s, accelerations[n], states[n], message.faults[n])
            announcements.append(Announcement(*head, plan, revised))
        elif np.isnan(positions_m[n, 0]):
            announcements.append(Announcement(*head, None, revised))
        else:
            announcements.append(Withheld(*head, None, revised, positions_m[n]))
    return Batch(step, message.committed, announcements, positions_m, np.array(message.travels_m))
