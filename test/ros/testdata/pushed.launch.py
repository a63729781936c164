"""Include sim.launch.py under a namespace, as a robot's own file would."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    """Push the namespace, and include the file."""
    return LaunchDescription([
        PushRosNamespace("robot"),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(
            PathJoinSubstitution(
                [FindPackageShare("drkf"), "launch", "sim.launch.py"]))),
    ])
