package input

import (
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Text is the content of a file as UTF-8, with "\n" line ends and no
// byte-order mark.
type Text struct {
	File  string
	Data  []byte
	Notes []string // for the user: what had to be guessed
	// Separator is what parts the cells of a table, if the format tells.
	Separator byte
}

// ReadText returns the Data of Load.
func ReadText(path string) ([]byte, error) {
	text, err := Load(path)
	return text.Data, err
}

// Load reads a text file, whatever its compression, encoding and line ends.
// It gives a sheet of a workbook, "data.xlsx" or "data.xlsx#March", as CSV.
// Every error is an *Error.
func Load(path string) (Text, error) {
	file, sheet := cutSheet(path)
	raw, err := readFile(file)
	if err != nil {
		return Text{}, unreadable(path, err)
	}
	return decode(path, raw, sheet)
}

func unreadable(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("cannot read the file: %w", pathError.Err)
	}
	return &Error{Place: Place{File: path}, Cause: err}
}

// Decode is Load for a file that is already in memory.
func Decode(name string, raw []byte) (Text, error) { return decode(name, raw, "") }

func decode(name string, raw []byte, sheet string) (Text, error) {
	place := Place{File: name}
	raw, err := unpack(raw, MaxUnpackedBytes)
	if err != nil {
		return Text{}, &Error{Place: place, Cause: err}
	}
	switch {
	case isWorkbook(raw) && DecodeWorkbook != nil:
		return DecodeWorkbook(name, raw, sheet)
	case isWorkbook(raw):
		return Text{}, place.Errorf("this is a spreadsheet workbook, which only the coordinator reads; save the sheet as CSV")
	case sheet != "" && binaryKind(raw) == "":
		return Text{}, place.Errorf("this is no workbook, so it has no sheet %s", Quote(sheet))
	}
	if advice := binaryKind(raw); advice != "" {
		return Text{}, place.Errorf("this is %s", advice)
	}
	return decodeText(name, raw)
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := fmt.Errorf("the file is larger than the limit of %d MiB", MaxFileBytes>>20)
	switch {
	case info.IsDir():
		return nil, errors.New("this is a folder; name a file")
	case info.Size() > MaxFileBytes:
		return nil, tooLarge
	}
	// A pipe has no size, so the limit also holds while reading.
	buffer := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(file, MaxFileBytes+1)); err != nil {
		return nil, err
	}
	if buffer.Len() > MaxFileBytes {
		return nil, tooLarge
	}
	return buffer.Bytes(), nil
}

// unpack undoes gzip and bzip2, twice if need be: web servers compress .gz
// files again.
func unpack(raw []byte, limit int64) ([]byte, error) {
	for range 2 {
		stream, err := unpacker(raw)
		if stream == nil && err == nil {
			break
		}
		if err == nil {
			raw, err = unpackOnce(raw, stream, limit)
		}
		if errors.Is(err, errUnpackedSize) {
			return nil, fmt.Errorf("%w of %d MiB", err, limit>>20)
		} else if err != nil {
			return nil, fmt.Errorf("the compressed file is damaged or cut short (%w)", err)
		}
	}
	return raw, nil
}

var errUnpackedSize = errors.New("the file unpacks to more than the limit")

// unpacker returns nil for data that is not compressed.
func unpacker(raw []byte) (io.Reader, error) {
	switch {
	case bytes.HasPrefix(raw, []byte("\x1f\x8b")):
		return gzip.NewReader(bytes.NewReader(raw))
	case len(raw) > 10 && string(raw[:3]) == "BZh" && string(raw[4:10]) == "1AY&SY":
		return bzip2.NewReader(bytes.NewReader(raw)), nil
	}
	return nil, nil
}

// unpackOnce measures a large stream before it keeps it, so that a small file
// that unpacks without end costs no memory.
func unpackOnce(raw []byte, stream io.Reader, limit int64) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(stream, limit/32))
	if err != nil {
		return nil, err
	}
	rest, err := io.Copy(io.Discard, io.LimitReader(stream, limit-int64(len(head))+1))
	switch size := int64(len(head)) + rest; {
	case err != nil || rest == 0:
		return head, err
	case size > limit:
		return nil, errUnpackedSize
	default:
		if stream, err = unpacker(raw); err != nil {
			return nil, err
		}
		whole := make([]byte, size)
		_, err = io.ReadFull(stream, whole)
		return whole, err
	}
}

// binaryKind names the binary files that people mistake for text, with advice.
func binaryKind(raw []byte) string {
	const asCSV = "; save the sheet as .xlsx or CSV"
	starts := func(magic string) bool { return bytes.HasPrefix(raw, []byte(magic)) }
	holds := func(text string) bool { return bytes.Contains(raw, []byte(text)) }
	switch {
	case starts("PK\x03\x04") && (holds("xl/workbook") || holds("opendocument.spreadsheet")), starts("\xd0\xcf\x11\xe0"):
		return "a spreadsheet workbook of a kind that Starling does not read (.xls, .xlsb, .ods, or one with a password)" + asCSV
	case starts("PK\x03\x04"):
		return "a zip archive; unpack it and name the file inside"
	case len(raw) > 512 && string(raw[257:262]) == "ustar" && raw[99] == 0:
		return "a tar archive; unpack it and name the file inside"
	case starts("\xfd7zXZ"), starts("\x28\xb5\x2f\xfd"), starts("7z\xbc\xaf"):
		return "compressed with xz, zstd or 7-Zip; unpack it, or use gzip"
	case starts("MATLAB 5.0 MAT-file"), starts("MATLAB 7.3 MAT-file"):
		return "a binary MAT-file; save it as text (a MATPOWER case with savecase, as .m)"
	case starts("\x93NUMPY"):
		return "a binary NumPy array; save it with numpy.savetxt"
	}
	return ""
}
