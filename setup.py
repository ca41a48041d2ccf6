"""Build the package for pip, without ROS. colcon uses CMakeLists.txt instead."""

from xml.etree import ElementTree

from setuptools import find_packages, setup

setup(
    version=ElementTree.parse("package.xml").findtext("version"),
    packages=[*find_packages(include=["swarm_gnc", "swarm_gnc.*"]), "swarm_gnc.config"],
    package_dir={"swarm_gnc.config": "config"},
)
