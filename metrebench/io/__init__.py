"""Reading and writing file formats: audio, live streams, scores, beat annotations, tables and exports."""
