"""From records to detections: triggers on board and on the ground."""
