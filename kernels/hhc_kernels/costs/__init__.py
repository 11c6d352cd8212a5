"""The cost terms, by what they span: a shift, a caregiver, a patient or the whole plan."""
