// Package checkpoint stores a run's progress, in a form that depends neither on the algorithm nor on the ranks.
//
// A file holds, in order: the line "proxfit checkpoint VERSION"; the State as one line of JSON; each
// point; and the SHA-256 of all that came before. A point is its intercept, then for each weight
// the step from the previous feature (the first from −1) and the value, then a step of 0. Steps are
// unsigned varints, and numbers little-endian float64.
package checkpoint

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"proxfit/internal/runstate"
)

// Version is the version that this program writes, and the newest that it reads.
const Version = 1

const magic = "proxfit checkpoint "

// State is all of a checkpoint but its points.
type State struct {
	// Problem holds what the progress depends on: the data, and the flags that were set.
	Problem  map[string]string `json:"problem"`
	Features int               `json:"features"`

	Written   time.Time `json:"written"`
	Algorithm string    `json:"algorithm"`
	Ranks     int       `json:"ranks"`
	Resumes   int       `json:"resumes"`

	runstate.State
	Points []int `json:"points"` // the solves whose points follow, ascending
}

// Difference names the first way in which a problem is not the checkpoint's, or returns "".
func (s *State) Difference(problem map[string]string) string {
	// Other data or another command would explain all other differences.
	names := slices.Concat([]string{"command", "data"}, slices.Sorted(maps.Keys(problem)), slices.Sorted(maps.Keys(s.Problem)))
	for _, name := range names {
		switch saved, now := s.Problem[name], problem[name]; {
		case saved == now:
		case saved == "":
			return fmt.Sprintf("it was made without %s", name)
		case now == "":
			return fmt.Sprintf("it was made with %s (%s), which this run lacks", name, saved)
		default:
			return fmt.Sprintf("its %s differs: %s there, %s here", name, saved, now)
		}
	}
	return ""
}

func (s *State) check() error {
	if s.Features < 0 || s.Features > math.MaxInt32 || len(s.L1) == 0 || len(s.Solves) == 0 || slices.Min(s.L1) < 0 ||
		s.Stage < 0 || len(s.L2) != len(s.Ratios) || s.L2 != nil && len(s.L2) != len(s.L1) {
		return errors.New("its sizes make no sense")
	}
	previous := -1
	for _, i := range s.Points {
		if i <= previous || i >= len(s.Solves) {
			return errors.New("its points are out of order")
		}
		previous = i
	}
	return nil
}
