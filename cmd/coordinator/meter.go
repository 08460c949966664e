package main

import (
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// Work that is over this soon shows no bar.
	meterDelay = 400 * time.Millisecond
	meterSteps = 1000
)

// meter is standard error, with a progress bar if that is a terminal.
type meter struct {
	file     *os.File
	terminal bool
	showAt   time.Time

	mu    sync.Mutex
	bar   *progressbar.ProgressBar
	stage string
}

func newMeter(file *os.File) *meter {
	return &meter{file: file, terminal: term.IsTerminal(int(file.Fd())), showAt: time.Now().Add(meterDelay)}
}

// progress shows how far a stage has come. A bar that cannot be drawn is no
// reason to stop the work, so its errors are ignored.
func (m *meter) progress(stage string, done float64) {
	if !m.terminal || time.Now().Before(m.showAt) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar == nil {
		m.bar = progressbar.NewOptions(meterSteps, progressbar.OptionSetWriter(m.file), progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionSetDescription(stage))
	} else if stage != m.stage {
		m.bar.Describe(stage)
	}
	m.stage = stage
	_ = m.bar.Set(min(int(done*meterSteps), meterSteps-1))
}

// clear takes the bar away until there is more progress.
func (m *meter) clear() {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar != nil {
		_ = m.bar.Clear()
		m.bar = nil
	}
}

func (m *meter) Write(text []byte) (int, error) {
	m.clear()
	return m.file.Write(text)
}
