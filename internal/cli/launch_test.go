package cli

import (
	"testing"
	"time"
)

func TestBandwidthUnits(t *testing.T) {
	for text, want := range map[string]bandwidth{
		"1Gbit/s": 125e6, "10 Gbps": 1.25e9, "125MB/s": 125e6, "64KB": 64e3, "1e9": 1e9, "2G": 2e9,
		"fast": 0, "-1": 0, "0": 0, "1GiB": 0, "NaN": 0,
	} {
		var got bandwidth
		if err := got.UnmarshalText([]byte(text)); err == nil && got != want || (err != nil) != (want == 0) {
			t.Errorf("%s: got %g (%v), want %g", text, got, err, want)
		}
	}
}

func TestTimesAreSpeltAsInGoOrSlurm(t *testing.T) {
	for text, want := range map[string]string{
		"90": "1m30s", "2h": "2h0m0s", "1:30": "1m30s", "1:00:00": "1h0m0s", "90:00": "1h30m0s", "2-3": "51h0m0s", "1-0:30": "24h30m0s",
		"1-02:03:04": "26h3m4s", "0:00": "", "1:": "", "1:2:3:4": "", "1-": "", "-1:00": "", "9999999999:00:00": "", "1:1.5": "",
	} {
		var got duration
		if err := got.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && time.Duration(got).String() != want {
			t.Errorf("%s: got %v, %v; want %q", text, time.Duration(got), err, want)
		}
	}
}
