"""The engines that turn ranks into rows and back. Their inputs are already validated."""
