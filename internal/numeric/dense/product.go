package dense

import "sync"

// A product is cut into panels of the result, each computed by one goroutine
// in a fixed order, and panels into tiles that fit the registers.
const (
	tileRows, tileCols   = 4, 12
	panelRows, panelCols = 512, 8 * tileCols
	panelDepth           = 256
)

type scratch struct {
	packed [panelDepth * panelCols]float64
	rows   [tileRows * panelDepth]float64
	tile   [tileRows * tileCols]float64
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// Mul sets c = a b, where c comes from New and shares no storage with a or b.
func Mul(c, a, b Matrix) {
	clear(c.Data)
	MulAdd(c, 1, a, b)
}

// MulAdd adds scale·a b to c.
func MulAdd(c Matrix, scale float64, a, b Matrix) { product{c, a, b, scale, false}.run() }

// MulSymmetric is Mul, at half the cost, for a product known to be symmetric.
func MulSymmetric(c, a, b Matrix) {
	clear(c.Data)
	product{c, a, b, 1, true}.run()
	c.Mirror()
}

// product adds scale·a b to c. If lower, it may skip entries above the diagonal.
type product struct {
	c, a, b Matrix
	scale   float64
	lower   bool
}

func (p product) run() {
	work := 2 * float64(p.c.Rows) * float64(p.c.Cols) * float64(p.a.Cols)
	if work <= 128 {
		p.direct()
		return
	}
	down, across := (p.c.Rows+panelRows-1)/panelRows, (p.c.Cols+panelCols-1)/panelCols
	Each(down*across, work, func(task int) { p.panel(task%down*panelRows, task/down*panelCols) })
}

func (p product) direct() {
	for i := range p.c.Rows {
		row := p.c.Row(i)
		for j := range row {
			for k := range p.a.Cols {
				row[j] += p.scale * p.a.At(i, k) * p.b.At(k, j)
			}
		}
	}
}

func (p product) panel(top, left int) {
	bottom, cols := min(top+panelRows, p.c.Rows), min(panelCols, p.c.Cols-left)
	if p.lower {
		top = max(top, left)
	}
	if top >= bottom {
		return
	}
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	for k := 0; k < p.a.Cols; k += panelDepth {
		depth := min(panelDepth, p.a.Cols-k)
		s.pack(p.b.Slice(k, left, depth, cols), p.scale)
		for i := top; i < bottom; i += tileRows {
			rows, width := min(tileRows, bottom-i), cols
			if p.lower {
				width = min(cols, (i-left)/tileCols*tileCols+tileCols)
			}
			s.strip(p.c.Slice(i, left, rows, width), p.a.Slice(i, k, rows, depth))
		}
	}
}

// pack lays scale·b out in the order in which tiles read it.
func (s *scratch) pack(b Matrix, scale float64) {
	for j := 0; j < b.Cols; j += tileCols {
		width := min(tileCols, b.Cols-j)
		dst := s.packed[j*b.Rows:][:tileCols*b.Rows]
		if width < tileCols {
			clear(dst)
		}
		for k := range b.Rows {
			row, at := dst[k*tileCols:][:width], k*b.down+j*b.across
			for c := range row {
				row[c] = scale * b.Data[at]
				at += b.across
			}
		}
	}
}

// strip adds a times the packed matrix to c, which is at most one tile high.
func (s *scratch) strip(c, a Matrix) {
	depth := a.Cols
	if a.Rows < tileRows {
		padded := s.rows[:tileRows*depth]
		clear(padded)
		for i := range a.Rows {
			for k := range depth {
				padded[i*depth+k] = a.At(i, k)
			}
		}
		a = Matrix{Data: padded, down: depth, across: 1}
	}
	for j := 0; j < c.Cols; j += tileCols {
		b, width := s.packed[j*depth:], min(tileCols, c.Cols-j)
		if c.Rows == tileRows && width == tileCols {
			tile(depth, a.Data, a.down, a.across, b, c.Data[j:], c.down)
			continue
		}
		clear(s.tile[:])
		tile(depth, a.Data, a.down, a.across, b, s.tile[:], tileCols)
		for i := range c.Rows {
			row := c.Row(i)[j:]
			for k, v := range s.tile[i*tileCols:][:width] {
				row[k] += v
			}
		}
	}
}

// portableTile adds the product of tileRows rows of a and a packed strip b to c.
func portableTile(depth int, a []float64, down, across int, b, c []float64, stride int) {
	for i := 0; i < tileRows; i += 2 {
		for j := 0; j < tileCols; j += 4 {
			var p0, p1, p2, p3, q0, q1, q2, q3 float64
			for k := range depth {
				p, q, v := a[i*down+k*across], a[(i+1)*down+k*across], (*[4]float64)(b[k*tileCols+j:])
				p0, p1, p2, p3 = p0+p*v[0], p1+p*v[1], p2+p*v[2], p3+p*v[3]
				q0, q1, q2, q3 = q0+q*v[0], q1+q*v[1], q2+q*v[2], q3+q*v[3]
			}
			p, q := (*[4]float64)(c[i*stride+j:]), (*[4]float64)(c[(i+1)*stride+j:])
			p[0], p[1], p[2], p[3] = p[0]+p0, p[1]+p1, p[2]+p2, p[3]+p3
			q[0], q[1], q[2], q[3] = q[0]+q0, q[1]+q1, q[2]+q2, q[3]+q3
		}
	}
}
