// Package golden replays one synthetic recording through every model type and both modes.
// It holds the results still while the code changes, and shows that every parameter has an effect.
package golden
