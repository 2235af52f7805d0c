CONDA = "../../environment.yml"
