"""What is to be optimised: the model, the design space, the criterion, and designs."""
