_target_: faulty_method.Faulty
