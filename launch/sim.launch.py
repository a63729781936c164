"""Run drkf_node on a simulated plant."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def node(name: str, parameters: dict[str, object]) -> Node:
    """Describe one of the nodes, with parameters that override the file."""
    return Node(
        package="drkf", executable=name, name=name, output="screen",
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("params_file"), parameters])


def generate_launch_description() -> LaunchDescription:
    """Describe the arguments and the nodes."""
    example = PathJoinSubstitution(
        [FindPackageShare("drkf"), "config", "tracking.yaml"])
    use_sim_time = LaunchConfiguration("use_sim_time")
    return LaunchDescription([
        DeclareLaunchArgument(
            "params_file", default_value=example,
            description="The parameters of both nodes"),
        DeclareLaunchArgument(
            "namespace", default_value="",
            description="The namespace of the nodes and their topics"),
        DeclareLaunchArgument(
            "use_sim_time", default_value="false",
            description="Whether the plant publishes /clock for the filter"),
        node("sim_node", {"publish_clock": use_sim_time}),
        node("drkf_node", {"use_sim_time": use_sim_time}),
    ])
