# Source this file, in bash or zsh, to put the prefix that it is installed in on ROS 2's and the shell's paths.
_drkf_prefix=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")/../.." && pwd)
export AMENT_PREFIX_PATH="$_drkf_prefix${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}"
export PATH="$_drkf_prefix/bin:$PATH"
unset _drkf_prefix
