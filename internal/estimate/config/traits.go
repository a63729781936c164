package config

// Traits is what the rest of the program may ask about a model type.
type Traits struct {
	// Linear is set where the transition does not depend on the state. Only such a model has a steady state,
	// and only its covariance can be taken at its word.
	Linear bool
	// Discrete is set where the state moves in whole periods.
	Discrete bool
	// NoiseAtEnd is set where a step's noise is added after the state has moved, not integrated along the way.
	NoiseAtEnd bool
	// Framed is set where measurements stay in their sensors' own frames, and so need tf.
	Framed bool
}

var traits = map[ModelType]Traits{
	Linear:               {Linear: true, Discrete: true, NoiseAtEnd: true},
	Continuous:           {Linear: true},
	ConstantVelocity:     {Linear: true},
	ConstantAcceleration: {Linear: true},
	RigidBody:            {NoiseAtEnd: true, Framed: true},
}

// Traits returns those of the model's type.
func (m *Model) Traits() Traits { return traits[m.Type] }
