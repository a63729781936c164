"""Run drkf_node with a parameter file, ours or robot_localization's."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def estimator(context: LaunchContext) -> list[Node]:
    """Describe the node, once the arguments are known."""
    parameters: list[object] = [LaunchConfiguration("params_file")]
    use_sim_time = LaunchConfiguration("use_sim_time")
    if use_sim_time.perform(context):
        parameters.append({"use_sim_time": use_sim_time})
    return [Node(
        package="drkf", executable="drkf_node", output="screen",
        name=LaunchConfiguration("name"),
        namespace=LaunchConfiguration("namespace"),
        parameters=parameters)]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    return LaunchDescription([
        DeclareLaunchArgument(
            "params_file",
            description="The parameter file"),
        DeclareLaunchArgument(
            "name", default_value="drkf_node",
            description="The node's name, which the file's top key matches"),
        DeclareLaunchArgument(
            "namespace", default_value="",
            description="The namespace of the node and its relative topics"),
        DeclareLaunchArgument(
            "use_sim_time", default_value="",
            description="true or false; empty leaves it to the file"),
        OpaqueFunction(function=estimator),
    ])
