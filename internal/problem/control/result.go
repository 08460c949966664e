package control

// History is what the subsystems went through, up to the last step that all completed.
type History struct {
	// By node, then by step. States begins with the start, so it has one entry more.
	States, Inputs [][][]float64
	Rounds         []int // of each step, at the agent that took the most
	// Cost is the sum over those steps of ‖x − x_ref‖²_Q + ‖u − u_ref‖²_R, and of what broken soft bounds cost.
	Cost float64
}

// Read unpacks each node's task.Answer.Trajectory. It returns nil if one lacks even its start.
func (s *System) Read(trajectories [][]float64) *History {
	steps := s.Steps
	for node, sub := range s.Subsystems {
		if len(trajectories[node]) < sub.States() {
			return nil
		}
		steps = min(steps, (len(trajectories[node])-sub.States())/(sub.States()+sub.Inputs()+1))
	}
	h := &History{Rounds: make([]int, steps)}
	for node, sub := range s.Subsystems {
		rest := trajectories[node]
		take := func(count int) (taken []float64) {
			taken, rest = rest[:count:count], rest[count:]
			return taken
		}
		states, inputs := [][]float64{take(sub.States())}, [][]float64{}
		for k := range steps {
			inputs = append(inputs, take(sub.Inputs()))
			h.Rounds[k], h.Cost = max(h.Rounds[k], int(take(1)[0])), h.Cost+sub.StageCost(states[k], inputs[k])
			states = append(states, take(sub.States()))
			h.Cost += sub.penalty(states[k+1])
		}
		h.States, h.Inputs = append(h.States, states), append(h.Inputs, inputs)
	}
	return h
}
