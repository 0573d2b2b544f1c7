# frozen_string_literal: true

module GorgonRuby
  # Which tests are a file's share. minitest and test-unit know only classes, which several files may reopen,
  # and a file may require another or a helper that has tests of its own. Each test must run exactly once.
  class Share
    Test = Struct.new(:test_case, :name, :places, :preloaded)

    # `required` holds the suite's files that other files require. `first` takes the tests of preloaded helpers.
    def initialize(first, required, scratch)
      @first = first.b
      @required = required.map(&:b)
      @scratch = scratch
      @shapes = {}.compare_by_identity
      @seen = {}
      @real = Hash.new { |known, path| known[path] = (File.exist?(path) ? File.realpath(path) : path).b }
      @waiting = []
    end

    # Notes the tests that are new in these classes. The block gives a class's test names.
    def discover(classes, preloaded: false)
      changed = classes.select { |test_case| reshaped?(test_case) }
      classes.each do |test_case|
        next unless changed.any? { |other| test_case <= other }

        yield(test_case).each { |name| note(test_case, name, preloaded) }
      end
    end

    # From each class to the names of its tests that this file runs.
    def take(file)
      mine, @waiting = @waiting.partition { |test| belongs?(test, file.b) }
      mine.each_with_object({}.compare_by_identity) { |test, names| (names[test.test_case] ||= []) << test.name }
    end

    private

    # Far cheaper than asking every class for its tests after every file.
    def reshaped?(test_case)
      own = test_case.public_instance_methods(false).map { |name| test_case.instance_method(name).source_location }
      shape = [own, test_case.ancestors.size]
      (@shapes[test_case] != shape).tap { @shapes[test_case] = shape }
    end

    def note(test_case, name, preloaded)
      method = test_case.instance_method(name) if test_case.method_defined?(name)
      source = method&.source_location&.first
      key = [test_case.__id__, name, source]
      return if @seen[key]

      @seen[key] = true
      home = home_of(test_case)
      places = method&.owner == test_case ? [source, home] : [home, source]
      places = places.compact.map { |path| @real[path] }
      @waiting << Test.new(test_case, name, home || preloaded ? places : places & @required, preloaded)
    end

    def home_of(test_case)
      name = Module.instance_method(:name).bind_call(test_case)
      name && Object.const_source_location(name)&.first
    rescue NameError
      nil
    end

    def belongs?(test, file)
      place = test.places.find { |path| path == file || @required.include?(path) }
      return place == file if place
      # test-unit's placeholder, in a helper's base class.
      return false if test.name == 'default_test'
      return file == @first if test.preloaded

      test.places.empty? || claim(test, file)
    end

    # Every worker may load the helper, so the first file to do so on this listener gets its tests.
    def claim(test, file)
      number = "#{test.test_case} #{test.name}".bytes.inject(0) { |sum, byte| (sum * 257 + byte) % (2**127 - 1) }
      path = File.join(@scratch, "claim-#{number}")
      File.symlink(file, path)
      true
    rescue Errno::EEXIST
      File.readlink(path).b == file
    end
  end
end
