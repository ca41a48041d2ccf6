"""Make the messages that RViz reads: markers from shapes, and frames from states."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from geometry_msgs.msg import Point, TransformStamped, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from swarm_gnc.mission.messages import State
from swarm_gnc.nodes.shapes import Shape
from swarm_gnc.nodes.wire import FRAME, stamped


class Canvas:
    """Numbers the markers within each group, and deletes those that are no longer drawn."""

    def __init__(self) -> None:
        self._most: Counter[str] = Counter()

    def paint(self, shapes: Sequence[Shape]) -> MarkerArray:
        """Return a whole picture, which is right whichever earlier ones RViz has missed."""
        markers, counts = [], Counter[str]()
        for shape in shapes:
            markers.append(_filled(_marker(shape.group, counts[shape.group], Marker.ADD), shape))
            counts[shape.group] += 1
        self._most |= counts
        for group, most in self._most.items():
            markers += [_marker(group, n, Marker.DELETE) for n in range(counts[group], most)]
        return MarkerArray(markers=markers)


def transform(reading: State, name: str) -> TransformStamped:
    """Return the frame of a satellite, which has the axes of the Hill frame."""
    message = stamped(TransformStamped(child_frame_id=name), reading.stamp_ns)
    shift = message.transform.translation
    shift.x, shift.y, shift.z = reading.state[:3].tolist()
    return message


def _marker(group: str, number: int, action: int) -> Marker:
    """The stamp stays 0, which RViz takes as "the latest", whatever clock the mission is on."""
    marker = Marker(ns=group, id=number, action=action)
    marker.header.frame_id = FRAME
    return marker


def _filled(marker: Marker, shape: Shape) -> Marker:
    marker.type, marker.text = getattr(Marker, shape.kind), shape.text
    x, y, z = map(float, shape.scale)
    marker.scale = Vector3(x=x, y=y, z=z)
    x, y, z = shape.position.tolist()
    marker.pose.position = Point(x=x, y=y, z=z)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in shape.points.tolist()]
    colours = [_colour(*each) for each in shape.colours.tolist()]
    marker.color, marker.colors = colours[0], colours if len(colours) > 1 else []
    return marker


@cache
def _colour(red: float, green: float, blue: float, opacity: float) -> ColorRGBA:
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
